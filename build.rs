//! Compiles the bridge to CBC, against the bundled headers or else the system's.

use std::env;
use std::path::PathBuf;

const BRIDGE: &str = "src/engine/milp/bridge.cpp";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed={BRIDGE}");
    let mut build = cc::Build::new();
    // Some compilers default to C++98. This is the oldest standard that MSVC can be asked for.
    build.cpp(true).std("c++14").file(BRIDGE).warnings(false).flag_if_supported("-EHsc");
    if let Some(folders) = env::var_os("DEP_CBC_INCLUDE") {
        // The bundled CBC is built with these, and its headers must be read the same way.
        for name in ["NDEBUG", "HAVE_CMATH", "HAVE_CFLOAT"] {
            build.define(name, None);
        }
        build.includes(env::split_paths(&folders)).try_compile("ato_cbc")?;
    } else {
        build.includes(system_cbc(false)?).try_compile("ato_cbc")?;
        // The linker must meet CBC after the bridge that needs it.
        system_cbc(true)?;
    }
    Ok(())
}

/// The folders of the system's CBC headers.
fn system_cbc(links: bool) -> Result<Vec<PathBuf>, String> {
    let library = pkg_config::Config::new().cargo_metadata(links).probe("cbc");
    library.map(|library| library.include_paths).map_err(|error| {
        format!("CBC was not found: install it (coinor-libcbc-dev on Debian), or turn on the feature bundled-cbc. {error}")
    })
}
