/// What the JavaScript is compiled against: the declarations of this crate's functions, and the tags of requests.
const INTERFACE: [&str; 2] = ["../../ts/native/binding.ts", "../../ts/native/tags.ts"];

fn main() {
    napi_build::setup();
    let mut checksum = crc32fast::Hasher::new();
    for path in INTERFACE {
        checksum.update(&std::fs::read(path).expect("the interface's files are committed"));
        println!("cargo::rerun-if-changed={path}");
    }
    println!("cargo::rustc-env=PULKA_INTERFACE={:x}", checksum.finalize());
}
