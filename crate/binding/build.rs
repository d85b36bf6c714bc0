/// The declarations of this crate's functions, which the JavaScript is compiled against.
const INTERFACE: &str = "../../ts/native/binding.ts";

fn main() {
    napi_build::setup();
    let declarations = std::fs::read(INTERFACE).expect("the generated declarations are committed");
    println!("cargo::rerun-if-changed={INTERFACE}");
    println!("cargo::rustc-env=PULKA_INTERFACE={:x}", crc32fast::hash(&declarations));
}
