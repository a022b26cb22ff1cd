from teamiv.report.markup import as_html


def test_keys_become_code_and_all_else_stays_text():
    assert as_html("set `a: <b>` & <i>") == "set <code>a: &lt;b&gt;</code> &amp; &lt;i&gt;"
