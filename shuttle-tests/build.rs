//! Builds this package, and no other in the workspace, on shuttle.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-cfg=seinpaal_shuttle");
    // Leaves out the unit tests, which need real threads. Without its feature it does no more.
    println!("cargo::rustc-cfg=loom");
    println!("cargo::rustc-check-cfg=cfg(feature, values(\"diagnostics\", \"loom\"))");
}
