//! RESP, the protocol of Redis, in versions 2 and 3.

mod frame;
mod request;

pub use frame::{Frame, MalformedFrame};
pub use request::{Limits, Parsed, ProtocolError, RequestParser};

/// Appends a type marker, a number and the line's end, such as `*3\r\n`.
#[inline]
pub fn write_header(out: &mut Vec<u8>, marker: u8, number: i64) {
    let digit = |n: i64| b'0' + n as u8;
    match number {
        0..10 => out.extend_from_slice(&[marker, digit(number), b'\r', b'\n']),
        10..100 => out.extend_from_slice(&[marker, digit(number / 10), digit(number % 10), b'\r', b'\n']),
        _ => {
            out.push(marker);
            out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
            out.extend_from_slice(b"\r\n");
        }
    }
}

#[inline]
pub fn write_bulk(out: &mut Vec<u8>, bytes: &[u8]) {
    write_header(out, b'$', bytes.len() as i64);
    out.reserve(bytes.len() + 2);
    out.extend_from_slice(bytes);
    out.extend_from_slice(b"\r\n");
}

/// Appends a command as clients send it.
pub fn write_command<A: AsRef<[u8]>>(out: &mut Vec<u8>, args: &[A]) {
    write_header(out, b'*', args.len() as i64);
    for arg in args {
        write_bulk(out, arg.as_ref());
    }
}
