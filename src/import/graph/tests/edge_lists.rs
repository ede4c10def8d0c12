use super::*;

pub(super) const TABLE: &str = "Our links;;\n\n Delay (ms) ;TO;From\n1,5;b;a\n;;\n20;\"c\";b\n";
pub(super) const NETWORKX: &str = "a b {'delay': '1.5ms', 'note': 'x, y'}\nb c {'latency_ms': 20}\n";

#[test]
fn every_spelling_of_a_list_gives_the_same_links() {
    for text in [
        TABLE,
        NETWORKX,
        "```csv\na,b,1.5ms\nb,c,20ms\n```",
        "a b 1.5ms\nb c 0.02s",
        "  a   b 1,5 ms # short\n\n# long\nb c 20 ms\n",
        "a b 1,5ms\nb c 20,0ms\n",
        "a b\t1.5ms\nb c\t20ms\n",
        "a b 1.5ms\nb\tc\t20ms\n",
        "a,\tb,\t1.5ms\nb,\tc,\t20ms\n",
        "sep=,\nsource,target,latency_us\na,b,1500\nb,c,20000,\n",
        ",from,to,delay\n0,a,b,\"1,5ms\"\n1,b,c,20ms # long\n",
        "# FromNodeId\tToNodeId\tdelayMs\na\tb\t1.5\nb\tc\t20\n",
        "Links from Oslo to Rome\nsource target delay (ms)\n-----\na b 1.5\nb c 20\n",
        "The links of our network\na b 1.5ms\nb c 20ms\n",
        "here,there,delay_ms\na,b,1.5\nhere,there,delay_ms\nb,c,20\n",
        "a,b,1.5\nsource,target,delay_ms\nb,c,20\n",
    ] {
        assert_eq!(links(text), "a-b:0.0015 b-c:0.02", "{text}");
    }
}

#[test]
fn names_may_hold_spaces_quotes_and_delimiters() {
    assert_eq!(
        links("\"New York\" 'Los Angeles'\n's-Gravenhage \"a \"\"b\"\"\""),
        "New York-Los Angeles 's-Gravenhage-a \"b\""
    );
    assert_eq!(links("New York,Router #2\n\"Paris, TX\",New York"), "New York-Router #2 New York-Paris, TX");
}

#[test]
fn names_that_look_alike_stay_apart_with_a_warning() {
    assert_warns("from,to\nNew York,a\nNew\u{a0}York,b", &[]);
    for twin in ["KÖLN", "Köln.", "Ko\u{308}ln", "Ｋöln"] {
        assert_warns(&format!("Köln a\n{twin} a"), &["look alike"]);
    }
}

#[test]
fn weights_are_not_delays() {
    for text in ["a b 3\nb c 4", "a b {}\nb c {}", "source,target,weight\na,b,3ms\nb,c,4ms"] {
        assert_eq!(links(text), "a-b b-c");
        assert_warns(text, &["and 1 more: extra columns ignored"]);
    }
}

#[test]
fn a_title_is_reported_and_so_is_an_edge_that_may_be_one() {
    assert_warns("My network\n1 2\n2 3", &["line 1: skipped as a title"]);
    assert_warns("My network\na b\nb c", &["line 1: \"My network\" is read as an edge"]);
}

#[test]
fn other_delays_settle_a_mark_that_may_group_thousands() {
    assert_eq!(links("a;b;1,250ms\nb;c;0,5ms"), "a-b:0.00125 b-c:0.0005");
    assert_eq!(links("a b 1.250ms"), "a-b:0.00125");
    assert_refused("a;b;1,250ms\nb;c;5ms", 1, "ambiguous");
}

#[test]
fn a_doubtful_row_is_refused_with_its_line() {
    assert_refused("from,to,delay\na,b,5", 2, "without a unit");
    assert_refused("a b 5\nb c 5ms", 1, "without a unit");
    assert_refused("from,to,delay_ms\na,b,5s", 2, "not in the unit");
    assert_refused("from,to,delay_ms\na,b,1,5", 2, "more cells");
    assert_refused("from,to,delay_ms\na,b,soon", 2, "\"soon\"");
    assert_refused("5ms,a,b\n6ms,b,c", 1, "where a node should be");
    assert_refused("a b 1ms\nb c -1ms", 2, "out of range");
    assert_refused("a b\nb c\nc\nc d", 3, "two nodes");
    assert_refused("a b\nNew York b\nb c\nc d", 2, "quote a name");
    assert_refused("a b\n\"b c\nc d", 2, "not closed");
}
