//! Builds this package, and no other in the workspace, on loom.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-cfg=loom");
    // Exports `seinpaal::checker`, which only our own models need.
    println!("cargo::rustc-cfg=seinpaal_models");
    println!("cargo::rustc-check-cfg=cfg(feature, values(\"diagnostics\", \"ipc\"))");
}
