// Reads past a vector if STRAY is set, once a panic has been caught.
#[inline(never)]
fn fetch(numbers: *const i32, index: usize) -> bool {
    unsafe { *((numbers as usize + 4 * index) as *const i32) == 7 } /* STRAY */
}

fn main() {
    std::panic::set_hook(Box::new(|_| {}));
    let numbers: Vec<i32> = (0..8).collect();
    let count = std::env::args().count();
    let caught = std::panic::catch_unwind(|| numbers[count + 7]).is_err();
    let last = 7 + std::env::var_os("STRAY").is_some() as usize;
    println!("{} {}", caught, fetch(numbers.as_ptr(), last));
}
