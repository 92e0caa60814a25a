//! Requests and replies.

use standfast_wire::resp::{Frame, Limits, Parsed, ProtocolError, RequestParser, write_command};

use super::{Mutator, mutators};

const REQUESTS: [&str; 4] = [
    "*3\r\n$3\r\nSET\r\n$0\r\n\r\n$12\r\nvalue\r\nvalue\r\n",
    "*1\r\n$4\r\nPING\r\n*0\r\n",
    "*-1\r\n",
    "set \"a\\x41\\n\" 'b\\'c'\r\n",
];
const REPLIES: [&str; 3] = [
    "*4\r\n+OK\r\n-ERR no\r\n:-12\r\n*2\r\n$-1\r\n$2\r\nab\r\n",
    "%2\r\n#t\r\n,1.5\r\n_\r\n~1\r\n(123\r\n",
    ">2\r\n=7\r\ntxt:abc\r\n*-1\r\n",
];

fn mutated(mutator: &mut Mutator, samples: &[&str]) -> Vec<u8> {
    let mut lines: Vec<Vec<u8>> = mutator.pick(samples).split("\r\n").map(Vec::from).collect();
    mutator.list(&mut lines, |mutator, line| {
        let mut after_marker = line.split_off(line.len().min(1));
        mutator.word(&mut after_marker);
        line.extend(after_marker);
    });
    let mut bytes = lines.join(&b"\r\n"[..]);
    (0..mutator.0.u8(..3)).for_each(|_| mutator.bytes(&mut bytes));
    bytes
}

/// The first request, as the input arrives `step` bytes at a time.
fn parse(input: &[u8], step: usize, limits: Limits) -> (Result<Parsed, ProtocolError>, Vec<&[u8]>) {
    let (mut parser, mut args) = (RequestParser::default(), Vec::new());
    let cuts = (0..input.len()).step_by(step).chain([input.len()]);
    let mut outcomes = cuts.map(|cut| parser.parse(&input[..cut], limits, &mut args));
    (outcomes.find(|outcome| *outcome != Ok(Parsed::Incomplete)).unwrap_or(Ok(Parsed::Incomplete)), args)
}

#[test]
fn a_request_means_the_same_however_it_arrives_and_has_one_spelling() {
    for mut mutator in mutators(10_000) {
        let input = mutated(&mut mutator, &REQUESTS);
        let limits = *mutator.pick(&[Limits::NONE, Limits::UNAUTHENTICATED]);
        let whole = parse(&input, usize::MAX, limits);
        assert_eq!(parse(&input, mutator.0.usize(1..9), limits), whole, "{}", input.escape_ascii());
        if let (Ok(Parsed::Request { len }), args @ [_, ..]) = (&whole.0, &whole.1[..]) {
            let mut spelled = Vec::new();
            write_command(&mut spelled, args);
            assert!(spelled == input[..*len], "{}", input.escape_ascii());
        }
    }
}

#[test]
fn a_reply_is_refused_or_ends_with_its_last_byte() {
    for mut mutator in mutators(10_000) {
        let input = mutated(&mut mutator, &REPLIES);
        if let Ok(Some((_, len))) = Frame::parse(&input) {
            assert!(input[..len].ends_with(b"\r\n"), "{}", input.escape_ascii());
            assert_eq!(Frame::parse(&input[..len - 1]), Ok(None), "{}", input.escape_ascii());
        }
    }
}
