"""examples/deploy/kubernetes.yaml, as far as it can be checked without a cluster."""

import subprocess

import kubernetes_validate
import pytest
import yaml
from servers import EXAMPLES, PATIENCE, replace_once

TEXT = (EXAMPLES / "kubernetes.yaml").read_text()


def validate(text, version):
    resources = list(yaml.safe_load_all(text))
    for resource in resources:
        assert kubernetes_validate.validate(resource, version, strict=True) == version
    return [resource["kind"] for resource in resources]


def check(command, text, schema):
    text = replace_once(text, {"=/api.binpb": f"={schema}", "//api:": "//127.0.0.1:"})
    _, deployment, _ = yaml.safe_load_all(text)
    [container] = deployment["spec"]["template"]["spec"]["containers"]
    program, *words = container["command"] + container["args"]
    assert program == command.name
    words = [command, *words, "--check"]
    return subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE)


@pytest.mark.parametrize("version", ["1.25", "1.37"])
def test_it_fits_the_schema(version):
    assert validate(TEXT, version) == ["Service", "Deployment", "Service"]


@pytest.mark.parametrize("key", ["clusterIP", "readinessProbe", "limits"])
def test_a_misspelt_key_is_caught(key):
    with pytest.raises(kubernetes_validate.ValidationError, match=f"'{key}x' was unexpected"):
        validate(replace_once(TEXT, {f" {key}:": f" {key}x:"}), "1.37")


def test_its_arguments_pass_the_check(command, etcd_schema):
    result = check(command, TEXT, etcd_schema)
    assert result.returncode == 0, result.stderr


def test_a_bad_argument_is_caught(command, etcd_schema):
    result = check(command, replace_once(TEXT, {"=64MiB": "=plenty"}), etcd_schema)
    assert result.returncode == 2
    assert "max-buffered" in result.stderr
