//! A grant that gives each device one short trial a day.
//!
//!     cargo build --release --target wasm32-wasip1
//!     grantkeep plugin push target/wasm32-wasip1/release/trial.wasm --tenant acme --enable

mod abi;

use abi::Fault;
use serde_json::{json, Value};

const DAY: u32 = 24 * 60 * 60;

fn main() {
    abi::serve(|function, request| match function {
        "describe" => Ok(describe()),
        "grant" => grant(request),
        _ => Err(Fault::Error(format!("there is no function {function}"))),
    })
}

fn describe() -> Value {
    json!({
        "plugin": {
            "version": env!("CARGO_PKG_VERSION"),
            "description": "Gives each device one short trial a day.",
            "grantTypes": ["urn:example:grant-type:trial"],
            "settings": [{"name": "seconds", "type": "int", "default": 300, "help": "How long a trial lasts."}],
        },
        "functions": ["grant"],
    })
}

fn grant(request: &Value) -> Result<Value, Fault> {
    let device = request["params"]["device"].as_str().unwrap_or_default();
    if !(1..=64).contains(&device.len()) || !device.bytes().all(|b| b.is_ascii_alphanumeric()) {
        return Ok(refusal(
            "invalid_request",
            "device must be 1 to 64 letters and digits",
        ));
    }
    let mark = json!({"key": device, "value": "", "ttl": DAY, "ifAbsent": true});
    if abi::host("put", &mark)?["stored"] != true {
        return Ok(refusal(
            "invalid_grant",
            "this device has had its trial today",
        ));
    }
    println!("a trial for {device}");
    Ok(json!({"subject": format!("device:{device}"), "lifetime": request["settings"]["seconds"]}))
}

fn refusal(code: &str, description: &str) -> Value {
    json!({"error": code, "description": description})
}
