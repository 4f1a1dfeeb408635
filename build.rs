fn main() {
    // The models are embedded in the binary, so a change to them must rebuild it.
    println!("cargo::rerun-if-changed=models");
}
