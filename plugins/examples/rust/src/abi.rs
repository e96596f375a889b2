//! Grantkeep's ABI for plugins, as docs/plugins-wasm.md gives it.
//! Nothing here is particular to the example.

use serde_json::Value;

mod imports {
    #[link(wasm_import_module = "grantkeep_v1")]
    extern "C" {
        pub fn next(answer: *const u8, size: usize) -> usize;
        pub fn host(request: *const u8, size: usize) -> usize;
        pub fn read(buffer: *mut u8, size: usize);
    }
}

/// Why a call has no result. The text goes to the plugin's log.
pub enum Fault {
    /// The client gets `server_error`.
    Error(String),
    /// The client gets `temporarily_unavailable`.
    Unavailable(String),
}

/// Answers one call after another, given the function's name and its request.
pub fn serve(handle: fn(&str, &Value) -> Result<Value, Fault>) -> ! {
    let mut answer = String::new();
    loop {
        // SAFETY: the host reads only the bytes of answer.
        let (function, request) = receive(unsafe { imports::next(answer.as_ptr(), answer.len()) });
        answer = match parse(&request).and_then(|request| handle(&function, &request)) {
            Ok(result) => format!("ok\n{result}"),
            Err(Fault::Error(text)) => format!("error\n{text}"),
            Err(Fault::Unavailable(text)) => format!("unavailable\n{text}"),
        };
    }
}

/// Uses one of the host's services.
pub fn host(service: &str, request: &Value) -> Result<Value, Fault> {
    let message = format!("{service}\n{request}");
    // SAFETY: the host reads only the bytes of message.
    let (word, body) = receive(unsafe { imports::host(message.as_ptr(), message.len()) });
    match word.as_str() {
        "ok" => parse(&body),
        "unavailable" => Err(Fault::Unavailable(body)),
        _ => Err(Fault::Error(body)),
    }
}

/// Fetches the message that is waiting, and splits it into its word and its body.
fn receive(size: usize) -> (String, String) {
    let mut buffer = vec![0; size];
    // SAFETY: the host writes exactly size bytes.
    unsafe { imports::read(buffer.as_mut_ptr(), size) };
    let message = String::from_utf8_lossy(&buffer);
    let (word, body) = message.split_once('\n').unwrap_or_default();
    (word.to_owned(), body.to_owned())
}

fn parse(json: &str) -> Result<Value, Fault> {
    serde_json::from_str(json).map_err(|problem| Fault::Error(problem.to_string()))
}
