//! The real back end's macros for constants, under a model checker, whose types are not `const`.

macro_rules! const_fn {
    ($($function:tt)*) => { $($function)* };
}
pub(crate) use const_fn;

macro_rules! const_value {
    ($value:expr) => {
        panic!("a model has no constant atomics: call `new`, and `lock_api::Mutex::from_raw`")
    };
}
pub(crate) use const_value;

macro_rules! const_array {
    ($value:expr; $length:expr) => {
        core::array::from_fn::<_, { $length }, _>(|_| $value)
    };
}
pub(crate) use const_array;
