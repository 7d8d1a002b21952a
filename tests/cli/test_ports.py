import socket

from earmark.stack.ports import LOOPBACK, free_port


def test_a_port_that_was_chosen_is_not_chosen_again_before_its_server_binds_it(monkeypatch):
    first, draws = free_port(in_a_row=2), []

    def draw(candidates):
        draws.append(first + len(draws))
        return draws[-1]

    monkeypatch.setattr("secrets.choice", draw)

    assert free_port() >= first + 2
    assert free_port(preferred=first) == first
    with socket.create_server((LOOPBACK, first)):
        assert free_port(preferred=first) != first
