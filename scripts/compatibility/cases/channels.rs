// Threads that hand over heap values, an over-aligned box, a caught panic and a child process.
use std::{collections::BTreeMap, panic, process::Command, sync::mpsc, thread};

#[repr(align(4096))]
struct Page([u8; 4096]);

fn main() {
    let (sender, receiver) = mpsc::channel();
    for worker in 0..4 {
        let sender = sender.clone();
        thread::spawn(move || (0..20000).for_each(|i| sender.send(format!("{}", i * worker % 997)).unwrap()));
    }
    drop(sender);
    let mut counts = BTreeMap::new();
    for word in receiver {
        *counts.entry(word).or_insert(0) += 1;
    }
    println!("{} {}", counts.len(), counts["0"]);
    let page = Box::new(Page([7; 4096]));
    println!("{} {}", page.0.as_ptr() as usize % 4096, page.0[4095]);
    println!("{}", panic::catch_unwind(|| panic!("on purpose")).is_err());
    println!("{}", Command::new("true").status().unwrap());
}
