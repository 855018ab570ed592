// A library with one function whose name is mangled.
mod shop {
    pub fn pay(amount: u32) -> u32 { /* PAY */
        amount / 2
    }
}

#[no_mangle]
pub extern "C" fn entry(amount: u32) -> u32 {
    shop::pay(amount)
}
