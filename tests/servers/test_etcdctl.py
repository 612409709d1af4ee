"""Each test runs twice, with etcdctl before etcd and before the gateway, and expects the same."""

import json
import subprocess
from contextlib import contextmanager

import pytest
from servers import PATIENCE, eventually

COMPACTED = "etcdserver: mvcc: required revision has been compacted"
NO_LEASE = "etcdserver: requested lease not found"


class Etcdctl:
    def __init__(self, server):
        self.address = server.address
        self.command = ["etcdctl", f"--endpoints={server.address}", "--command-timeout=60s"]

    def run(self, *words, stdin=""):
        words = [*self.command, *map(str, words)]
        return subprocess.run(words, input=stdin, capture_output=True, text=True, timeout=PATIENCE)

    def __call__(self, *words, stdin=""):
        result = self.run(*words, stdin=stdin)
        assert result.returncode == 0, result.stderr
        return result.stdout.split()

    def json(self, *words):
        return json.loads(" ".join(self(*words, "--write-out=json")))

    def error(self, *words, stdin=""):
        """What it prints, apart from its log."""
        result = self.run(*words, stdin=stdin)
        assert result.returncode != 0, result.stdout
        return "\n".join(line for line in result.stderr.splitlines() if not line.startswith("{"))

    @contextmanager
    def started(self, *words):
        """Gives the process, which is killed in the end, or if the test would hang."""
        words = ["timeout", str(PATIENCE), *self.command, *map(str, words)]
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
            try:
                yield process
            finally:
                process.terminate()


def lines(process, count):
    return [process.stdout.readline().strip() for _ in range(count)]


@pytest.fixture(params=["etcd", "gateway"])
def etcdctl(request):
    return Etcdctl(request.getfixturevalue(request.param))


def test_keys(etcdctl, name):
    assert etcdctl("put", f"{name}/a", "1") == ["OK"]
    assert etcdctl("put", f"{name}/a", "två", "--prev-kv") == ["OK", f"{name}/a", "1"]
    etcdctl("put", f"{name}/b", "3")
    assert etcdctl("get", name, "--prefix") == [f"{name}/a", "två", f"{name}/b", "3"]
    assert etcdctl("del", name, "--prefix") == ["2"]
    assert etcdctl("get", name, "--prefix") == []


def test_transactions(etcdctl, name):
    script = f'create("{name}") = "0"\n\nput {name} first\n\nget {name}\n\n'
    assert etcdctl("txn", stdin=script) == ["SUCCESS", "OK"]
    assert etcdctl("txn", stdin=script) == ["FAILURE", name, "first"]


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (["put", "", "x"], "etcdserver: key is not provided"),
        (["put", "a", "x", "--lease=1234"], NO_LEASE),
        (["get", "a", "--rev=999999"], "etcdserver: mvcc: required revision is a future revision"),
        (["lease", "revoke", "1234"], f"failed to revoke lease ({NO_LEASE})"),
        (["lease", "keep-alive", "--once", "1234"], NO_LEASE),
        (["user", "get", "nobody"], "etcdserver: user name not found"),
        (["member", "remove", "1234"], "etcdserver: member not found"),
    ],
)
def test_typed_errors(etcdctl, words, error):
    # For an error that the client does not know by its code and text, it prints "rpc error: ...".
    assert etcdctl.error(*words) == f"Error: {error}"


def test_a_compacted_revision(etcdctl, name):
    old, new = (etcdctl.json("put", name, value)["header"]["revision"] for value in "12")
    etcdctl("compact", new)
    assert etcdctl.error("get", name, f"--rev={old}") == f"Error: {COMPACTED}"
    assert etcdctl.error("watch", name, f"--rev={old}") == (
        f"watch was canceled ({COMPACTED})\nError: watch is canceled by the server"
    )


def test_a_watch_gives_past_and_new_events(etcdctl, name):
    revision = etcdctl.json("put", name, "1")["header"]["revision"]
    with etcdctl.started("watch", name, f"--rev={revision}") as watch:
        assert lines(watch, 3) == ["PUT", name, "1"]
        etcdctl("put", name, "2")
        assert lines(watch, 3) == ["PUT", name, "2"]
        etcdctl("del", name)
        assert lines(watch, 3) == ["DELETE", name, ""]


def test_a_lease_is_kept_alive_until_it_is_revoked(etcdctl, name):
    lease = etcdctl("lease", "grant", 6)[1]
    with etcdctl.started("lease", "keep-alive", lease) as keeper:
        assert lines(keeper, 2) == [f"lease {lease} keepalived with TTL(6)"] * 2
        etcdctl("put", name, "1", f"--lease={lease}")
        assert etcdctl("lease", "timetolive", lease, "--keys")[-1] == f"keys([{name}])"
        etcdctl("lease", "revoke", lease)
        assert keeper.stdout.read().splitlines()[-1] == f"lease {lease} expired or revoked."
    assert etcdctl("get", name) == []


def test_a_lock_passes_to_the_one_who_waits(etcdctl, name):
    with etcdctl.started("lock", name) as holder:
        [held] = lines(holder, 1)
        with etcdctl.started("lock", name, "echo", "mine") as waiter:
            eventually(lambda: len(etcdctl("get", name, "--prefix", "--keys-only")) == 2)
            assert held.startswith(f"{name}/") and waiter.poll() is None
            holder.terminate()
            assert (waiter.stdout.read(), waiter.wait()) == ("mine\n", 0)


def test_an_election_is_observed(etcdctl, name):
    with etcdctl.started("elect", name, "me") as leader:
        key, value = lines(leader, 2)
        with etcdctl.started("elect", "--listen", name) as observer:
            assert lines(observer, 2) == [key, value] == [key, "me"]


def test_a_value_that_is_too_large(etcdctl, name):
    error = etcdctl.error("put", name, stdin="x" * 1_600_000)
    assert error == "Error: etcdserver: request is too large"


def test_an_answer_and_a_snapshot_of_over_4_mib(etcdctl, name, tmp_path):
    values = [digit * 1_000_000 for digit in "12345"]
    for index, value in enumerate(values):
        etcdctl("put", f"{name}/{index}", stdin=value)
    assert etcdctl("get", name, "--prefix", "--print-value-only") == values
    # A restore checks the hash at the snapshot's end.
    etcdctl("snapshot", "save", tmp_path / "saved")
    etcdctl("snapshot", "restore", tmp_path / "saved", f"--data-dir={tmp_path}/restored")
    assert (tmp_path / "saved").stat().st_size > 4 << 20


def test_the_cluster(etcdctl, etcd):
    [member] = etcdctl.json("member", "list")["members"]
    [endpoint] = etcdctl.json("endpoint", "status")
    assert (member["clientURLs"], member["ID"]) == ([etcd.url], endpoint["Status"]["leader"])
    assert etcdctl.run("endpoint", "health").returncode == 0


def test_passwords_and_permissions(etcdctl, name):
    root, guest = "--user=root:secret", f"--user={name}:open"
    etcdctl("user", "add", "root:secret")
    etcdctl("user", "add", f"{name}:open")
    etcdctl("user", "grant-role", "root", "root")
    etcdctl("auth", "enable")
    try:
        assert etcdctl("put", name, "1", root) == ["OK"]
        assert etcdctl.error("get", name) == "Error: etcdserver: user name is empty"
        assert etcdctl.error("get", name, guest) == "Error: etcdserver: permission denied"
        assert etcdctl.error("get", name, "--user=root:wrong") == (
            "Error: etcdserver: authentication failed, invalid user ID or password"
        )
    finally:
        etcdctl("auth", "disable", root)
        etcdctl("user", "delete", "root")
