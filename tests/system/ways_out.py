"""Marks that choose the way of the fixture `way_out`."""

import pytest

both_ways = pytest.mark.parametrize("way_out", ["provider", "vpn"], indirect=True)
on_provider = pytest.mark.parametrize("way_out", ["provider"], indirect=True)
in_vpn = pytest.mark.parametrize("way_out", ["vpn"], indirect=True)
