use standfast_test_harness::Peer::Redis82;

use super::check;

const HASH: &str = "2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b";

/// Applies each line of rules in turn to one user, and looks at the result.
fn check_rules(lines: &str) {
    let step = |rules| format!("ACL SETUSER u {rules}; ACL GETUSER u; ACL LIST;");
    check(Redis82, "", &lines.split([';', '\n']).map(step).collect::<String>());
}

#[test]
fn rules_are_shown_as_redis_shows_them() {
    check_rules(&format!(
        "; ON >secret >other; <other; !{HASH}; #{HASH} #{HASH}; nopass; >a; resetpass off skip-sanitize-payload
        ~a* %R~b %w~c %RW~d; %W~b; allkeys; resetkeys %R~*; &a &b* &a; allchannels; resetchannels ''
        +GET +@string -set; -get; +config|get +config|set; -config; +select|1; +@all -@dangerous +info
        -client|kill; nocommands; (+get ~x); '(%W~y &z +@write)' '( +ping )' (); clearselectors; reset"
    ));
}

#[test]
fn a_bad_rule_changes_nothing() {
    check_rules(
        "on ~a; off what; +nosuch; -@nosuch; +; +get|; +config|nosuch; +config|get|x; -select|0; +nosuch|x
        %X~a; %~a; '~a b'; '&a b'; ~* ~b; &* &b; <unknown; #short; !short; (+get ~a; (on); (+nosuch); ((+get))",
    );
}

#[test]
fn the_other_subcommands_answer_as_in_redis() {
    let dialogue = "ACL WHOAMI; ACL SETUSER 'a b'; ACL SETUSER x; ACL SETUSER y; ACL USERS; ACL GETUSER z
        ACL DELUSER x default; ACL DELUSER x x z; ACL USERS; ACL CAT; ACL CAT nosuch; ACL CAT a b; ACL SAVE
        ACL LOAD; ACL GENPASS 0; ACL GENPASS 4097; ACL GENPASS x; ACL GENPASS 1 2; ACL LOG; ACL LOG x
        ACL LOG 1 2; ACL LOG RESET; ACL NOSUCH; ACL DRYRUN z GET k; ACL DRYRUN y NOSUCH; ACL DRYRUN y GET
        ACL DRYRUN y CONFIG NOSUCH; ACL DRYRUN y CONFIG GET x; CLIENT KILL USER z; CLIENT KILL USER y
        CONFIG SET acl-pubsub-default allchannels; ACL SETUSER n (+get); ACL GETUSER n";
    check(Redis82, "", dialogue);
}

#[test]
fn logging_in_needs_an_enabled_user_and_one_of_its_passwords() {
    let dialogue =
        "ACL SETUSER u >one >two +@all; b: AUTH u one; ACL SETUSER u on; b: AUTH u three; b: AUTH x one
        b: AUTH one; b: AUTH default any; b: AUTH u two; b: ACL WHOAMI; b: HELLO 3 AUTH u three; b: ACL WHOAMI
        ACL SETUSER u off; b: ACL WHOAMI; CONFIG SET requirepass p; ACL GETUSER default; b: AUTH q; b: AUTH p
        b: ACL WHOAMI; CONFIG SET requirepass ''; ACL GETUSER default";
    check(Redis82, "", dialogue);
}

#[test]
fn commands_keys_and_channels_are_checked() {
    let dialogue = "ACL SETUSER u on nopass +@all -del -client +client|getname -select +select|2 ~rw* %R~r* %W~w*
        ACL SETUSER u &news* (+del ~tmp*); b: AUTH u any; b: GET r; b: GET w; b: SET w 1; b: SET r 1
        b: SET w 1 GET; b: INCR w; b: INCR rw; b: STRLEN w; b: STRLEN x; b: MGET r x; b: COPY r w; b: COPY w r
        b: DEL w; b: DEL tmp; b: DEL tmp w; b: CLIENT GETNAME; b: CLIENT SETNAME x; b: SELECT 1; b: SELECT 2
        b: BITFIELD r GET u8 0; b: BITFIELD r SET u8 0 1; b: SORT r BY x*; b: SORT r BY x; b: SORT_RO r GET x*
        b: PUBLISH news1 x; b: PUBLISH sport x; b: SPUBLISH sport x; b: SUBSCRIBE news sport; b: PSUBSCRIBE news1*
        ACL DRYRUN u MSET w 1 r 2; ACL DRYRUN u PUBLISH sport x; ACL DRYRUN u DEL w; ACL DRYRUN u AUTH x
        ACL SETUSER u %R~*; b: SORT r BY x*; b: PSUBSCRIBE news*; b: UNSUBSCRIBE sport";
    check(Redis82, "", dialogue);
}

#[test]
fn a_transaction_is_checked_when_it_is_queued_and_when_it_runs() {
    let dialogue = "ACL SETUSER u on nopass +@all ~a ~b &c; b: AUTH u any; b: MULTI; b: SET x 1; b: SET a 1; b: EXEC
        b: MULTI; b: SET a 1; b: SET b 1; b: INCR a; b: PUBLISH c 1; ACL SETUSER u resetkeys ~a -incr resetchannels
        b: EXEC; ACL SETUSER u -exec; b: MULTI; b: EXEC";
    check(Redis82, "", dialogue);
}
