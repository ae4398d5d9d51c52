import shlex

from click.testing import CliRunner

from exactsize._cli.app import app


def run(command, code=0, stdin=None):
    result = CliRunner().invoke(app, shlex.split(command), input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result
