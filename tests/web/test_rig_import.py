import io

from tests.service.rigs import small_rig


def test_a_rig_log_is_previewed_and_a_late_row_names_the_control_that_admits_it(visitor, db):
    trial = small_rig(db)

    def post(row, **fields):
        data = io.BytesIO(b"arm,unit,start,end,outcome\n" + row + b"\n")
        return visitor.post("/trial/import?name=rig", file=(data, "log.csv"), **fields).text

    assert "Store these events" in post(b"a,A06,0,1600,running")
    assert "“Codes for removed”" in post(b"a,A06,0,1600,censored")
    asked = post(b"a,A06,0,1450,failed")
    assert ("“Reason”" in asked, '<label for="reason">Reason</label>' in asked) == (True, True)
    preview = post(b"a,A06,0,1450,failed", reason="found late")
    assert ("<td>A06</td><td>failed</td>" in preview, 'name="reason" value="found late"' in preview) == (True, True)
    assert trial.values()[-1]["outcome"] == "running"
    post(b"a,A06,0,1450,failed", reason="found late", previewed="1")
    assert [trial.values()[-1][key] for key in ("end", "outcome", "reason")] == [1450, "failed", "found late"]
