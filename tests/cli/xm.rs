use crate::{finish, one_run, run, runpack, spawn};

#[test]
fn encode_reports_the_arguments_that_decode_needs() {
    let ids: String =
        (0..40_000).map(|row| format!("{}\n", if row < 500 { 9 } else { 3 + row % 50 })).collect();
    let encoded = run("encode xm -", &ids);
    assert_eq!(encoded.stderr, "--rows 40000 --width 6 --min 3\n");
    for kernel in runpack::Kernel::available() {
        assert_eq!(
            run(
                &format!("decode xm - --strict --kernel {kernel} {}", encoded.stderr),
                &encoded.stdout
            )
            .text(),
            ids
        );
    }
}

#[test]
fn raw_ids_and_a_given_width() {
    let raw = [5, 0, 0, 0, 0, 1, 0, 0];
    let encoded = run("encode xm - --raw --width 16 --min 2", raw).bytes();
    assert_eq!(run("decode xm - --rows 2 --width 16 --min 2 --raw", &encoded).bytes(), raw);
    assert_eq!(run("decode xm - --rows 2 --sequence --min 3", &encoded).text(), "3\n4\n");
    assert_eq!(
        run("decode xm - --rows 2 --width 16 --min 0 --plain", &encoded[136..]).text(),
        "3\n254\n"
    );
    run("encode xm - --raw", &raw[..7]).fails(1, "byte offset 4");
    run("encode xm - --raw --width 2", raw).fails(1, "id 256 does not fit");
}

#[test]
fn id_lists_as_people_save_them() {
    let clean = run("encode xm -", "3\n4\n5\n").bytes();
    for list in [
        "\u{FEFF}3\r\n4\r\n5",
        "ID\n3\n\n4\n5\n\n",
        "My list\n\nid\n \"3\" \n4,\n+5",
        "Product key\r3\r4\r5",
        "name;Id\na;3\nb;4\nc;5",
    ] {
        assert_eq!(run("encode xm -", list).bytes(), clean, "{list:?}");
    }
    run("encode xm -", "3\n\n\nfour\n").fails(1, "line 4: id \"four\" is not an integer");
    run("encode xm -", "3.5\n4\n").fails(1, "line 1: id \"3.5\"");
    run("encode xm -", "1,234\n").fails(1, "line 1: 2 fields");
    run("encode xm -", "3\n-1\n").fails(1, "line 2: id -1 is outside 0 to 4294967295");
    run("encode xm -", "NULL\nNULL\n3\n").fails(1, "line 1: id \"NULL\"");
    run("encode xm -", "key\n3\n").fails(1, "line 1: this header does not name");
    run("encode xm -", "3\n\"\"\n4\n").fails(1, "line 2: id is missing");
    run("encode xm -", "\"\"\n4\n").fails(1, "line 1: id is missing");
    run("encode xm -", "nothing\n").fails(1, "line 1");
}

#[test]
fn bad_input_is_status_1_and_bad_arguments_are_status_2() {
    let (bytes, decode) = one_run(10);
    run("decode xm - --rows 11 --width 1 --min 0", &bytes)
        .fails(1, "cover only 10 of 11 rows (at entry 1, byte offset 16)");
    run(&format!("{decode} --strict"), &bytes).fails(1, "shorter than 64");
    run("decode xm no-such-file --rows 1 --width 1 --min 0", "").fails(1, "no-such-file");
    run("decode xm - --rows 10 --width 11 --min 0", &bytes).fails(2, "width 11");
    run("decode xm - --rows 10 --min 0", &bytes).fails(2, "--sequence");
    run(&format!("{decode} --kernel fast"), &bytes).fails(2, "scalar, portable");
    finish(spawn(runpack(&decode).env("RUNPACK_KERNEL", "fast"), &bytes))
        .fails(2, "RUNPACK_KERNEL");
}
