use crate::run;

const CLEAN: &str = "x,y,value\n3,-3,5\n65,61,30\n";

#[test]
fn zero_rle_both_ways() {
    let row = [7, 0, 0, 9, 0];
    let whole = run("encode zero-rle -", row).bytes();
    let trimmed = run("encode zero-rle - --trim", row).bytes();
    assert_eq!(run("decode zero-rle -", &whole).bytes(), row);
    assert_eq!(run("decode zero-rle -", &trimmed).bytes(), row[..4]);
    assert_eq!(run("decode zero-rle - --size 7", &trimmed).bytes(), [7, 0, 0, 9, 0, 0, 0]);
    run("decode zero-rle - --size 4", &whole)
        .fails(1, "longer than its size of 4 bytes (at byte offset 2)");
    run("decode zero-rle - --strict", [0x11, 1]).fails(1, "only 1 are left");
}

#[test]
fn sparse_both_ways() {
    let stream = run("encode sparse -", CLEAN).bytes();
    assert_eq!(run("decode sparse -", &stream).text(), CLEAN);
    let cut = run("decode sparse -", &stream[..5]);
    assert!(cut.stdout.is_empty());
    cut.fails(1, "byte offset 5");
    assert!(run("decode sparse -", [stream, vec![1, 2]].concat()).stderr.contains("2 bytes after"));
}

#[test]
fn csv_as_people_save_it() {
    let clean = run("encode sparse -", CLEAN).bytes();
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
    };
    let texts = [
        "\u{FEFF}x,y,value\r\n3,-3,5\r\n65,61,30",
        "X;Y;Value\n3;-3;5\n;;\n65;61;30\n",
        "value\tx\ty\n5\t3\t-3\n30\t65\t61\n",
        "\n x , y , value \n\n 3 , −3 , \"5\"\n\"65\",\"61\",\"+30\",\n",
        "Cells, 2026\nSecond draft,,\n\nx,y,value\n3,-3,5\n65,61,30\n",
        "sep=;\n3;-3;5\n65;61;30\n",
        "3.0,-3.0,5.00\n65,61,30\n",
        "3 -3  5\n65 61 30\n",
        "3E+00,-3.000e0,50e-1\n6.5E+01,61,3e1\n",
        "x,y,value,\"a\nnote\"\n3,-3,5,\"two\nlines\"\n65,61,30,\"a\"b\n",
        "My cells\n3,-3,5\n65,61,30\n",
        "note,y,x,value\n\"a, b\",-3,3,5\n,61,65,30\n",
    ];
    let encodings = [
        utf16(&format!("\u{FEFF}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        [b"Caf\xE9\n", CLEAN.as_bytes()].concat(),
    ];
    for text in texts.map(Vec::from).into_iter().chain(encodings) {
        assert_eq!(
            run("encode sparse -", &text).bytes(),
            clean,
            "{:?}",
            String::from_utf8_lossy(&text)
        );
    }
}

#[test]
fn what_is_unclear_gets_its_line_and_cause() {
    for (text, message) in [
        ("x,y,value\n1,2,3\n\n1,2,3.5\n", "line 4: value \"3.5\" is not an integer"),
        ("x;y;value\n1;2;1,234\n", "line 2: value \"1,234\""),
        ("x,y,value\n1,2,1,234\n", "line 2: 4 fields"),
        ("x,y,value\n1,2,3.000\n", "line 2: value \"3.000\""),
        ("x,y,value\n1,,3\n", "line 2: y is missing"),
        ("1,2,three\n4,5,6\n", "line 1: value \"three\""),
        ("1,2\n4,5,6\n", "line 1: value is missing"),
        ("row,column,value\n1,2,3\n", "line 1: this header does not name the columns x,y,value"),
        ("x,y,value,X\n1,2,3,4\n", "line 1: the header has two columns called x"),
        ("x,y,value\n1,2,9223372036854775808\n", "line 2: value 9223372036854775808 is outside"),
        ("x,y,value,note\n1,2,3,\"open\n4,5,6,\n", "line 2: a quote is not closed"),
        ("x,y,value\n1,2,\"3", "line 2: a quote is not closed"),
        ("x,y,value\n1,2,\"3\"4\n", "line 2: text follows a closing quote"),
        ("x,y,value,note\n1,2,3,\"a\n4,5,6,\"b\n", "line 2: a quote is not closed"),
        ("y x val\n1 2 3\n", "line 1: this header does not name the columns"),
        ("NULL\n1,2,3\n", "line 1: x \"NULL\""),
        ("x,y,value\n1,2,35e-1\n", "line 2: value \"35e-1\" is not an integer"),
        ("x,y,value\n1,2,1e30\n", "line 2: value 1e30 is outside"),
        ("x,y,value\n1,2,1.23457E+11\n", "line 2: value 1.23457E+11 has lost its last digits"),
    ] {
        run("encode sparse -", text).fails(1, message);
    }
}
