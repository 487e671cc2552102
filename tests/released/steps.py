"""What a user of the latest release did while it was recorded. Older recordings hold their own steps."""

import json

from tests.support import VETERAN, VETERAN_ALL

TRIALS = ("values", "censored", "leap", "meter", "calendar", "logged", "files", "signed", "open", "rig")
FILES = {
    "keyed.csv": "id,arm,value,date,note\nk1,new,1301.5,2026-02-01T00:00Z,first\nk2,old,1099,2026-02-02T00:00Z,\n",
    "survivors.csv": "arm;hours;status\nnew;1200,5;failed\nnew;1500;censored\nold;1100,25;failed\n",
    "first.csv": "arm,unit,start,end,outcome\nnew,N01,0,1093.3,failed\nnew,N02,0,1100,running\n",
    "mended.csv": "arm,unit,start,end,outcome\nnew,N01,0,1039.3,failed\nnew,N02,0,1100,running\n",
    "late.csv": "arm,unit,start,end,outcome\nnew,N01,0,1093.3,failed\nnew,N02,0,1050,failed\n",
    "unreadable.csv": "arm,value\nnew,1200\nnew,twelve\n",
    "broken.jsonl": '{"seq":1}\n',
}
_VETERAN = "--delta1 20 --beta 0.05 --pilot 8 --batch 3 --resolution 1 --unit days"
_BULBS = "--delta1 50 --beta 0.1"
_RIG = "--scheme life-test --clock meter --unit hours"


def _values():
    yield f"new values --arms test standard {_VETERAN} --id made"
    yield f"new values --arms test standard {_VETERAN} --id made"
    yield f"add values test {' '.join(VETERAN['test'][:9])} --id a --note 'rack é' --at 2026-03-01T09:30+01:00"
    yield f"add values test {' '.join(VETERAN['test'][:9])} --id a"
    yield "add values test 1 --id a"
    yield "add values test 77"
    yield "move values test 10 --reason 'wrong arm' --id moved"
    yield "move values test 10 --reason 'wrong arm' --id moved"
    yield "add values standard 5 6"
    yield "undo values --reason twice --id undone"
    yield "void values standard 1 --reason stray"
    yield "correct values standard 1 70 --reason found"
    yield "pause values --reason calibration --id p"
    yield "add values test 5"
    yield "resume values"
    yield "resume values"
    yield f"add values test {' '.join(VETERAN['test'][9:50])}"
    yield f"add values standard {' '.join(VETERAN['standard'][:50])}"
    yield "correct values test 4 99,1 --decimal-comma --reason slipped"
    yield "correct values test 4 99,1 --decimal-comma --reason slipped --reopen --keep-batches"
    yield "correct values standard 1 70 --reinstate --reason found --reopen"
    yield "add values test 300"
    yield "note values 温度 --id n"
    for name, options in (("censored", "--censoring --rule guarded"), ("leap", "--scheme leap --rule assured")):
        yield f"new {name} --arms test standard --delta1 30 --beta 0.1 --pilot 8 --unit days {options}"
        for arm, values in (VETERAN_ALL if name == "censored" else VETERAN).items():
            yield from (f"add {name} {arm} {' '.join(part)}" for part in (values[:6], values[6:14], values[14:]))
    yield "correct censored test 2 200+ --reason 'still alive' --reopen"
    yield "new open --design bulbs.toml --censoring"
    yield "add open new 1188.7 1500+ 1264.8 310+ 1300 1410 1220 1350 1190 12"
    yield "import open survivors.csv --dry-run"
    yield "import open survivors.csv"
    yield "new files --design bulbs.toml"
    yield from (f"import files {rest}" for rest in ("keyed.csv", "keyed.csv", "unreadable.csv", "survivors.csv"))
    yield from ("import files lives.csv --new --dry-run", "import files lives.csv --new")
    yield from ("undo files --reason 'wrong file' --reopen", "abandon files --reason funds", "add files new 1200")
    yield from ("new signed --design bulbs.toml", "import signed lives.csv")
    yield "sign signed --key key --as qa@example.org --meaning approved"
    yield "verify signed --signers signers"
    yield "verify signed --signers kept/allowed_signers"
    yield "restore kept/rig.jsonl"
    yield "verify rig --signers kept/allowed_signers --roots kept/root.pem"


def _life_tests():
    yield f"new meter --arms new old {_RIG} --delta1 200 --beta 0.1 --pilot 5 --wave 8 --stations 12 --rule assured"
    yield "start meter new --count 7 --meter 0 --id load --note shelf"
    yield "start meter new --count 7 --meter 0 --id load --note shelf"
    yield "start meter new --count 8 --meter 0 --id load"
    yield "start meter old A B C D E F G --meter 10"
    yield from (
        f"fail meter new N0{unit} --meter {at}" for unit, at in ((4, 1300), (1, 1400), (6, 1350), (2, 1520), (7, 1330))
    )
    yield from ("fail meter old A B G --meter 1100,5 --decimal-comma --check", "check meter --meter 1600")
    yield from ("fail meter old C --meter 1250", "fail meter old C --meter 1250 --reason 'found late'")
    yield "fail meter old D --meter 1410 --reason 'found late' --id late"
    yield from ("remove meter new N03 --meter 1600 --note needed", "start meter new --count 12 --meter 1600")
    yield from ("start meter old --count 3 --meter 1600", "undo meter --reason miscounted")
    yield from ("start meter old --count 10 --meter 1600", "correct meter old D 1400 --reason misread")
    yield from ("correct meter old E --start 20 --reason late", "void meter old F --reason unplugged")
    yield "correct meter new N03 --outcome failed --reason 'it was dead'"
    yield from ("pause meter --reason outage", "check meter --meter 1700", "resume meter --reason mended")
    yield from ("check meter new --meter 3000", "check meter old --meter 3000")
    yield "fail meter new N08 --meter 2850 --reason 'found late'"
    yield "fail meter new N08 --meter 2850 --reason 'found late' --reopen"
    yield "fail meter new N09 --meter 3100"
    yield "new calendar --arms ball sleeve --scheme life-test --unit days --delta1 10 --beta 0.1 --pilot 5"
    yield "start calendar ball B1 B2 B3 B4 B5 B6 --at 2025-03-03T09:00Z"
    yield "fail calendar ball B2 --at 2025-06-10T14:25+02:00"
    yield "remove calendar ball B5 --at 2025-06-12T08:00Z"
    yield "check calendar ball --at 2025-06-16T09:00Z"
    yield "fail calendar ball B3 --at 2025-06-14T22:10Z --reason logger"
    yield "correct calendar ball B2 --outcome running --reason 'it was B1'"
    yield "fail calendar ball B1 B6 --at 2025-06-10T14:25Z --reason 'entered as B2'"
    yield "correct calendar ball B1 --at 2025-06-10T15:25Z --reason 'winter time'"
    yield "check calendar ball --at 2025-06-15T09:00Z --reason 'a day sooner'"
    yield from ("start calendar sleeve --count 4", "fail calendar ball B4 --at 2027-01-01T00:00Z")
    yield f"new logged --arms new old {_RIG} {_BULBS} --wave 25"
    yield from (f"import logged {rest}" for rest in ("first.csv", "mended.csv"))
    yield from ("import logged rig.csv --reason whole --dry-run", "import logged rig.csv --reason whole")
    yield from ("import logged rig.csv", f"new late --arms new old {_RIG} {_BULBS}")
    yield from (f"import late {rest}" for rest in ("first.csv", "late.csv", "late.csv --reason found"))


def _refusals():
    yield from ("status none", "status values --db none.db", "add open none 1", "add open new x", "add open new nan")
    yield from ("add open new 1,5", "add leap test 5+", "add open", "void open new 99 --reason r", "void open new 1")
    yield from ("add calendar ball 5", "start open new --count 1", "check open", "move calendar ball B1 --reason r")
    yield from ("fail calendar ball none", "fail calendar ball B1", "start calendar ball B1", "check meter")
    yield from ("check calendar --meter 5", "import open none.csv", "import open rig.csv", "import logged lives.csv")
    yield from (f"new open --arms a b {_BULBS}", f"new x --arms a a {_BULBS}", "new x --arms a b --delta1 0 --beta 0.1")
    yield from ("new x --arms a b --delta1 5", f"new x --arms a b {_BULBS} --clock meter", "restore kept/rig.jsonl")
    yield from ("verify --file broken.jsonl", f"verify values --receipt 3:{'0' * 64}", "restore broken.jsonl")
    yield from ("export values -o key", "sign open --key none --as qa@example.org --meaning approved")
    yield from ("user remove none", "token remove none", "token add lab-2 --role enterer")


def _accounts():
    yield from (
        "user add boss --role manager",
        "user add lab-2 --role enterer --trial open",
        "user add qa --role reviewer",
    )
    yield from ("user change lab-2 --trial open --trial calendar", "user password lab-2", "user remove qa")
    yield "token add logger --role enterer --trial open"
    yield from ("token add old --role reviewer", "token remove old")


def trial_commands():
    yield from (*_values(), *_life_tests(), *_accounts(), *_refusals())
    # From here on nothing is written, so the tests also play these on the recorded database.
    yield from ("list", "user list", "token list")
    for name in TRIALS:
        yield from (f"{action} {name}" for action in ("status", "values", "log", "verify", "report"))
        yield from (f"export {name} -o {path}" for path in (f"{name}.jsonl", f"{name}-table.csv"))
    yield from ("values meter --arm old", "log values --last 2", "verify --file signed.jsonl --signers signers")
    yield from ("restore meter.jsonl --db other.db", "backup copy.db", "report meter -o report.md")


def later_commands():
    """Writes to the recorded database, which go on from its cached states."""
    yield from ("add open new 1250 1600+ 1199", "import open lives.csv --new", "add leap test 5", "add values test 6")
    yield from ("void censored standard 3 --reason r --reopen", "correct signed new 2 1100 --reason r --reopen")
    yield "start meter new --count 7 --meter 0 --id load --note shelf"
    yield from ("fail meter old O01 --meter 3200", "void meter new N04 --reason r --reopen", "import logged rig.csv")
    yield from ("fail calendar ball B4 --at 2025-07-01T00:00Z --check", "undo calendar --reason r", "check calendar")
    yield from (f"verify {name}" for name in TRIALS)


def planning_commands():
    guesses, runs = "--sigma 400 500", "--runs 1000 --seed 1"
    costs = "--observation-cost 1 --operation-cost 5"
    values, rig = f"--delta1 150 --beta 0.1 {guesses}", f"--delta1 150 --beta 0.1 {guesses} --mu 1000 1000 {_RIG}"
    yield from (f"plan {values} --scheme leap --rule assured {runs}", f"plan {values} --mu 1000 1000 --cap 1500 {runs}")
    yield from (
        f"plan {rig} --wave 20 --stations 15 {runs}",
        f"plan {values} --mu 1000 1000 --compare --wave 20 {runs}",
    )
    yield f"plan {values} --recommend {costs} --max-pilot 15"
    yield f"plan {values} --advise {costs} --max-pilot 15 {runs}"
    yield f"plan {values} --mu 1000 1000 --advise {costs} --time-cost 0.1 --stations 20 --max-pilot 15 {runs}"
    for design in (f"{values} --mu 1150 1000 --scheme leap --rule assured", f"{values} --mu 1000 1000 --cap 1500", rig):
        yield from (f"simulate {design} {runs}", f"simulate {design} {runs} --shape 1.5")
    yield from (
        f"sweep {rig} --vary wave 13 30 --steps 2 {runs}",
        f"sweep {values} --vary beta 0.01 0.2 --log --steps 2",
    )
    yield from ("fit veteran_all.csv --seed 1", "fit lives.csv --arm new --resolution 0.1 --seed 1")
    yield f"replay veteran_all.csv {_VETERAN} --censoring"
    yield "replay lives.csv --delta1 100 --beta 0.1 --scheme leap --rule assured --seed 1 --repeats 5"
    for order in ("", " --seed 1 --repeats 5"):
        yield f"replay lives.csv --delta1 100 --beta 0.1 --scheme life-test --wave 20 --stations 15{order}"
    yield from ("episodes daily.csv --threshold 1", "demo", "demo life-test")
    yield from (
        f"plan {_BULBS}",
        f"plan {values} --scheme life-test",
        f"plan {values} --recommend",
        "fit unreadable.csv",
    )
    yield from (f"simulate {rig} --cap 1500", f"sweep {values} --vary wave 13 30")


API_TRIALS = (f"new other --arms a b {_BULBS}",)
API_TOKENS = (
    "token add manager --role manager",
    "token add enterer --role enterer",
    "token add kept --role enterer --trial other",
    "token add reviewer --role reviewer",
)


def api_requests():
    def post(token, route, trial="t", **fields):
        return f"{token} POST {route} {json.dumps({'trial': trial, **fields})}"

    yield "nobody GET openapi.json"
    design = {"arms": ["test", "standard"], "delta1": 20, "beta": 0.05, "pilot": 8, "batch": 3, "censoring": True}
    yield from (post(token, "new", **design, id="made") for token in ("enterer", "manager", "manager"))
    yield from (post("manager", "new", **design), post("manager", "new", "x", arms=["a", "b"], delta1=0, beta=0.1))
    entry = {"arm": "test", "values": [999, "112.0", ">87"], "id": "a", "at": "2026-03-01T09:30+01:00", "note": "é"}
    yield from (
        post(token, "add", **entry) for token in ("nobody", "unknown", "reviewer", "kept", "enterer", "enterer")
    )
    yield from (post("enterer", "add", **entry | change) for change in ({"values": [1]}, {"note": "another"}))
    yield post("enterer", "add", arm="test", values=["2,5", 40], censored=[False, True], decimal_comma=True)
    for wrong in ({"arm": "none"}, {"values": ["x"]}, {"values": []}, {"valeus": [1]}):
        yield post("enterer", "add", **{"arm": "test", "values": [1]} | wrong)
    yield from (f"manager POST add {body}" for body in ("{", "[]", '{"trial": "t", "trial": "t"}', '{"values": [NaN]}'))
    yield from ("manager GET add", "manager POST status {}", "manager GET none", "manager GET status?trial=none")
    yield from (post("enterer", "note", text="seen", id="n"), post("enterer", "note", text="seen", id="n"))
    for route, fields in (
        ("correct", {"arm": "test", "position": 4, "value": 25}),
        ("void", {"arm": "test", "position": 5}),
        ("move", {"arm": "test", "position": 4}),
        ("undo", {}),
        ("pause", {}),
        ("resume", {}),
    ):
        yield from (post(token, route, **fields, reason="r", id=route) for token in ("enterer", "manager", "manager"))
    yield from (post("manager", "void", arm="test", position=position, reason="r") for position in (99, "x"))
    yield from (post("enterer", "add", arm=arm, values=values[3:]) for arm, values in VETERAN.items())
    yield from (post("manager", "void", arm="test", position=6, reason="r", reopen=again) for again in (False, True))
    yield from (post("enterer", "start", arm="test", count=1), post("manager", "abandon", "other", reason="funds"))
    yield post(
        "manager", "new", "rig", arms=["a", "b"], delta1=200, beta=0.1, pilot=5, scheme="life-test", clock="meter"
    )
    for route, fields in (
        ("start", {"arm": "a", "units": ["A1", "A2", "A3", "A4", "A5"], "meter": 0}),
        ("start", {"arm": "b", "count": 3, "meter": 0, "id": "load"}),
        ("start", {"arm": "b", "count": 3, "meter": 0, "id": "load"}),
        ("start", {"arm": "b", "count": 4, "meter": 0, "id": "load"}),
        ("fail", {"arm": "a", "units": ["A1"], "meter": 1073.3, "check": True}),
        ("fail", {"arm": "a", "units": ["A2"], "meter": 1200}),
        ("remove", {"arm": "a", "units": ["A3"], "meter": 1250, "note": "needed"}),
        ("check", {"meter": 1300}),
        ("fail", {"arm": "a", "units": ["none"], "meter": 1400}),
        ("fail", {"arm": "a", "units": ["A4"], "meter": 1100}),
        ("fail", {"arm": "a", "units": ["A4"], "meter": 1100, "reason": "late"}),
        ("add", {"arm": "a", "values": [1]}),
    ):
        yield post("enterer", route, "rig", **fields)
    yield post("manager", "fail", "rig", arm="a", units=["A4"], meter=1100, reason="late")
    yield post("manager", "correct", "rig", arm="a", position="A2", value=1210, start=5, reason="r")
    yield post("manager", "void", "rig", arm="a", position="A5", reason="r")
    yield from (
        post("manager", "start", "rig", arm="b", count=1, meter=1300),
        post("manager", "undo", "rig", reason="r"),
    )
    yield from ("reviewer GET list", "kept GET list", "kept GET status?trial=t", "reviewer GET status")
    for trial in ("t", "rig"):
        for route in ("status", "values", "log", "verify", "export", "report"):
            yield f"reviewer GET {route}?trial={trial}"
    for rest in ("values?arm=test", "log?last=2", f"verify?receipt=3:{'0' * 64}", "export?format=csv"):
        yield f"reviewer GET {rest}&trial=t"
    yield from (f"reviewer GET report?trial=other&format={kind}" for kind in ("md", "html", "pdf", "doc"))


def page_requests():
    def post(path, **fields):
        return f"POST {path} {json.dumps(fields)}"

    yield from ("GET /", "GET /sign-in", post("/sign-in", user="boss", password="wrong"))
    yield post("/sign-in", user="boss", password="a long password")
    trial = ("", "/live", "/values", "/log", "/verify", "/report", "/download", "/import", "/correct")
    posted = ("/add", "/note", "/state", "/tap", "/sign-off")
    others = ("/", "/new", "/accounts", "/accounts/user", "/password", "/sign-in", "/sign-out")
    yield from (f"OPTIONS {path}" for path in (*others, *(f"/trial{path}" for path in (*trial, *posted))))
    yield from (f"GET {path}" for path in ("/", "/new", "/accounts", "/accounts/user?user=lab-2", "/password"))
    for name in ("signed", "meter", "calendar", "open"):
        yield from (f"GET /trial{path}?name={name}" for path in ("", "/live", "/values", "/log", "/verify", "/import"))
        yield f"GET /trial/correct?name={name}&action=undo"
    yield from (f"GET /trial/download?name=open&kind={kind}" for kind in ("jsonl", "csv", "json", "md", "doc"))
    yield from ("GET /trial/report?name=open", "GET /trial?name=none", "GET /none", "GET /static/site.css")
    yield "GET /trial/correct?name=meter&arm=old&position=D"
    yield "GET /trial/correct?name=calendar&arm=ball&position=B1"
    yield "GET /trial/correct?name=open&arm=new&position=10"
    change = {"value": "1200", "reason": "slip", "action": "correct"}
    yield post("/trial/correct?name=open&arm=new&position=10", **change)
    yield from (post("/trial/correct?name=open&arm=new&position=10"), "GET /trial?name=open")
    yield from (post("/trial/add?name=open", arm="old", values=values) for values in ("x", "1111\n1222.5"))
    yield from (post("/trial/note?name=open", text="seen"), "trialctl values open")
    yield from (post("/trial/state?name=open", action="pause", reason="outage"), "trialctl status open")
    yield from ("GET /", post("/sign-out"), "GET /sign-in", post("/sign-in", user="lab-2", password="a long password"))
    yield from (f"GET {path}" for path in ("/trial?name=open", "/trial?name=meter", "/new", "/accounts"))
    yield "GET /trial/correct?name=open&arm=new&position=1"


def python_lines():
    yield "design = Design(delta1=50, beta=0.1, unit='hours')"
    yield "t = db.create('t', arms=('new', 'old'), design=design.replace(censoring=True))"
    yield "t.add('new', [1188.7, '1264.8', 1500], censored=[False, False, True], id='a')"
    yield from ("t.add('new', [1], id='a')", "t.add('none', [1])", "t.add('new', ['x'])", "t.arm('new')", "t.design")
    yield from ("t.import_file('lives.csv', repeat='new', dry_run=True)", "t.import_file('unreadable.csv')")
    yield from ("t.import_file('survivors.csv', reading=Reading(delimiter=';'))", "t.import_file('none.csv')")
    yield from ("t.correct('new', 1, 1190, reason='r')", "t.void('new', 2, reason='r')", "t.void('new', 9, reason='r')")
    yield from ("t.move('new', 1, reason='r')", "t.pause('r')", "t.add('new', [1])", "t.resume()", "t.note('n')")
    yield from ("t.add('old', range(1000, 1120, 10))", "t.screen('old', [1])", "t.undo(reason='r')", "t.values('new')")
    yield from ("t.import_file('lives.csv', repeat='new')", "t.status().to_dict()", "t.void('old', 1, reason='r')")
    yield from ("t.sign('key', 'qa@example.org', 'approved')", "t.verify(signers='signers')", "list(t.log(last=2))")
    yield from ("t.export('t.jsonl') == t.status().receipt", "verify_file('t.jsonl')", "t.export('key')")
    yield from ("verify_file('broken.jsonl')", "t.verify('3:' + '0' * 64)", "db.restore('t.jsonl')", "t.check()")
    yield "rig = design.replace(scheme='life-test', clock='meter', pilot=5, wave=6)"
    yield from ("r = db.create('r', arms=('new', 'old'), design=rig)", "r.start('new', count=7, meter=0)")
    yield from (f"r.fail('new', 'N0{unit}', meter={900 + 100 * unit})" for unit in range(1, 6))
    yield from ("r.screen_failure('new', 'N06', meter=3)", "r.check('new', meter=1500)", "r.add('new', [1])")
    yield from ("r.fail('new', 'N06', meter=1450)", "r.fail('new', 'none', meter=1600)", "r.check()")
    yield from ("r.remove('new', ['N06'], meter=1500)", "r.correct('new', 'N01', meter=1010, reason='r')")
    yield from ("r.void('new', 'N07', reason='r')", "r.values()", "r.import_file('first.csv')", "r.abandon('r')")
    yield "r.import_file('rig.csv', reason='r', dry_run=True)"
    yield from ("db.trials()", "db.trial('none')", "connect('none.db')", "connect('lives.csv').trials()")
    yield from ("db.create('t', arms=('a', 'b'), design=design)", "Design(delta1=0, beta=0.1)", "Design(delta1=5)")
    yield "small = Design(delta1=150, beta=0.1)"
    yield from ("p = plan(small, sigma=(400, 500))", "p.reject_chance(25)", "p.law(0)[15]", "plan(small, sigma=(0, 1))")
    yield "simulate(small, sigma=(400, 500), mu=(1150, 1000), runs=1000, seed=1)"
    yield "plan(rig.replace(delta1=150), sigma=(400, 500), mu=(1000, 1000), runs=1000)"
    yield from ("plan(rig, sigma=(400, 500))", "compare(small, sigma=(400, 500))['group']")
    yield "recommend(small, sigma=(400, 500), observation_cost=1, operation_cost=5, max_pilot=8)"
    yield "advise(small, sigma=(400, 500), observation_cost=1, operation_cost=5, max_pilot=8, runs=1000)"
    yield "f = fit([212, 340, 500, 188, 500, 275, 431], censored=[0, 0, 1, 0, 1, 0, 0], unit='hours')"
    yield from ("f.kaplan_meier()", "f.plots", "fit([])")
