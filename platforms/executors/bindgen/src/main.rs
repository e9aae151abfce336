//! `bindgen WASM FOLDER` does what `wasm-bindgen --target web` does. It builds much sooner than
//! that tool, and the lock file keeps it at the version of the library.

use std::error::Error;
use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, wasm, folder] = &std::env::args_os().collect::<Vec<_>>()[..] else {
        return Err("usage: bindgen WASM FOLDER".into());
    };
    let mut bindgen = Bindgen::new();
    Ok(bindgen.input_path(wasm).web(true)?.omit_default_module_path(false).generate(folder)?)
}
