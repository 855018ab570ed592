import subprocess


def test_program():
    subprocess.run(["./through_shell.sh"], check=True)
