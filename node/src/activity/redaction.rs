//! Keeps credentials out of SLOWLOG and MONITOR.

use crate::request::Args;
use crate::request::args::is;
use standfast_wire::control::PEER_COMMAND;

const SECRET_DIRECTIVES: [&str; 7] = [
    "requirepass",
    "masterauth",
    "primaryauth",
    "masteruser",
    "primaryuser",
    "tls-key-file-pass",
    "tls-client-key-file-pass",
];

/// `name` is the command's own, whatever `rename-command` has made of it.
pub fn without_secrets<'a>(name: &str, args: Args<'a>) -> Vec<&'a [u8]> {
    let follows = |at: usize, by: usize, keyword: &str| at > by && is(args[at - by], keyword);
    let is_secret = |at: usize| match name {
        "auth" | PEER_COMMAND => at >= 1,
        "acl|setuser" | "acl|getuser" | "acl|deluser" => at >= 2,
        "hello" => follows(at, 1, "auth") || follows(at, 2, "auth"),
        "migrate" => at > 6 && (follows(at, 1, "auth") || follows(at, 1, "auth2") || follows(at, 2, "auth2")),
        "config|set" => SECRET_DIRECTIVES.iter().any(|directive| follows(at, 1, directive)),
        _ => false,
    };
    args.iter().enumerate().map(|(at, &word)| if is_secret(at) { b"(redacted)" } else { word }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hides_credentials_and_nothing_else() {
        let cases = [
            ("auth", "LOGIN ? ?"),
            ("hello", "HELLO 3 SETNAME app AUTH ? ?"),
            ("migrate", "MIGRATE host 1 auth 0 10 COPY AUTH2 ? ? KEYS a"),
            ("migrate", "MIGRATE host 1 key 0 10 auth ? REPLACE"),
            ("config|set", "CONFIG SET port 1 MasterAuth ? timeout 2"),
            ("acl|setuser", "ACL SETUSER ? ? ?"),
            ("set", "SET auth value"),
        ];
        for (name, line) in cases {
            let args: Vec<&[u8]> = line.split(' ').map(str::as_bytes).collect();
            assert_eq!(without_secrets(name, &args).join(&b' '), line.replace('?', "(redacted)").as_bytes());
        }
    }
}
