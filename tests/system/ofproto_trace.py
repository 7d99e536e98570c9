"""Replays one pass of `weft trace --flows` with ofproto/trace, and reads the result.

ofproto/trace stops where only a datapath could go on: at a group's hash, and under a popped label. At a size
check it follows both outcomes. In each case the replay starts it again from the packet that it printed.
"""

import json
import re
import socket
from contextlib import suppress
from dataclasses import dataclass, field

from lab.waiting import PATIENCE

_NAMES = {"dl_src": "eth_src", "dl_dst": "eth_dst", "nw_src": "ip_src", "nw_dst": "ip_dst",
          "nw_proto": "ip_proto", "dl_type": "eth_type"}
_SHORTHANDS = {"ip": (0x800, 0), "icmp": (0x800, 1), "tcp": (0x800, 6), "udp": (0x800, 17),
               "ipv6": (0x86dd, 0), "icmp6": (0x86dd, 58), "tcp6": (0x86dd, 6), "udp6": (0x86dd, 17),
               "mpls": (0x8847, 0)}
_PORTS = {6: ("tcp_src", "tcp_dst"), 17: ("udp_src", "udp_dst"), 1: ("icmp_type", "icmp_code"),
          58: ("icmpv6_type", "icmpv6_code")}
_COMPARED = re.compile(r"in_port|metadata|reg\d+|tun_(id|src|dst)|eth_\w+|vlan_vid|mpls_(label|bos)|nw_ttl|"
                       r"ip_(proto|src|dst)|ipv6_(src|dst)|(tcp|udp|icmp|icmpv6)_(src|dst|type|code)|ct_zone")
# A switch reads an in_port of 0 as ANY.
_ZEROS = (0, "ANY", "0.0.0.0", "::", "00:00:00:00:00:00")
_SIZE_CHECK = re.compile(r"\((\d+)\)->NXM_NX_(\w+)\[(\d+)\]\s+(\S+)")
_TUNNEL_ID = re.compile(r"TUN_ID\S* is now (\w+)|set_field:(\w+)->tun_id")
_AFTER_LABEL = 27


def fields_of(text):
    """A packet's fields that are not zero, from either program's spelling."""
    found = {}
    for name, _, value in (part.partition("=") for part in text.split(",")):
        if name in _SHORTHANDS:
            found["eth_type"], found["ip_proto"] = _SHORTHANDS[name]
        else:
            found[_NAMES.get(name, name)] = int(value, 0) if re.fullmatch(r"0x\w+|\d+", value) else value
    for spelling in (("tp_src", "tp_dst"), ("icmp_type", "icmp_code")):
        if spelling[0] in found:
            found.update(zip(_PORTS[found["ip_proto"]], [found.pop(name, 0) for name in spelling]))
    return {name: value for name, value in found.items() if _COMPARED.fullmatch(name) and value not in _ZEROS}


def _text_of(fields):
    first = ("in_port", "eth_type", "ip_proto")
    return ",".join(f"{name}={fields.get(name, 0)}" for name in dict.fromkeys((*first, *fields))
                    if name in fields or name == "in_port")


@dataclass
class Replay:
    # In order: (table, priority, cookie), ("group", id) and ("output", port).
    events: list = field(default_factory=list)
    # The packet at the end.
    final: dict = field(default_factory=dict)
    # The table where it goes on after conntrack, and the packet there.
    resumed: tuple | None = None


def _events(lines):
    events = []
    for line in lines:
        # Only br-int's flows have cookies, and the other bridges match everything.
        if hit := re.fullmatch(r"(\d+)\. .*priority (\d+), cookie (\w+)", line):
            events.append((int(hit[1]), int(hit[2]), hit[3]))
        elif miss := re.match(r"(\d+)\. No match", line):
            events.append((int(miss[1]), None, None))
        elif group := re.fullmatch(r"group:(\d+)", line):
            events.append(("group", int(group[1])))
        elif output := re.fullmatch(r"(?:output:|-> output port is )(\d+)|(controller)\(.*", line):
            events.append(("output", output[1] or output[2]))
        elif "skipping output to input port" in line:
            events.pop()
    return events


def _appctl(host, command, *arguments):
    """What ovs-appctl does, without starting a process for each of thousands of calls."""
    (path,) = host.directory.glob("ovs-vswitchd.*.ctl")
    with socket.socket(socket.AF_UNIX) as control:
        control.settimeout(PATIENCE)
        control.connect(str(path))
        control.sendall(json.dumps({"id": 0, "method": command, "params": arguments}).encode())
        text = b""
        while more := control.recv(1 << 20):
            text += more
            with suppress(json.JSONDecodeError):
                answer = json.loads(text)
                assert not answer.get("error"), answer["error"]
                return answer["result"]
    raise EOFError(f"{host} did not answer {command}")


def _bucket(host, group, number):
    (text,) = (line for line in host.groups() if line.startswith(f"group_id={group},"))
    buckets = [bucket.partition("actions=")[2] for bucket in text.split(",bucket=")[1:]]
    return buckets[number % len(buckets)]


def _group_after(host, hit, group):
    """A flow may use one group only to get a hash, and then another to choose by it."""
    (flow,) = (flow for flow in host.flows(hit[0]) if flow.cookie == int(hit[2], 0))
    following = re.search(rf"group:{group[1]},group:(\d+)", flow.text)
    return following and int(following[1])


def replay(host, packet, table, size, bucket, beneath):
    """`size` is that of the IP packet, `bucket` counts from 0, and `beneath` has the fields under a label."""
    result = Replay()
    actions = f"resubmit(,{table})"
    while actions:
        output = _appctl(host, "ofproto/trace-packet-out", "br-int", packet, actions)
        first, _, second = output.partition("\nrecirc(")
        assert "Translation failed" not in first, output
        flows = dict(re.findall(r"^(Flow|Final flow): (.*)", first, re.MULTILINE))
        final = flows["Flow" if flows["Final flow"] == "unchanged" else "Final flow"]
        result.final = fields_of(final)
        before, _, check = first.partition("check_pkt_larger")
        result.events += _events(line.strip() for line in before.splitlines())
        # A tunnel's packet is printed without its id, so that is read from the actions.
        set_ids = [int(moved or given, 0) for moved, given in _TUNNEL_ID.findall(before)]
        tunnel_id = fields_of(f"tun_id={set_ids[-1] if set_ids else fields_of(packet).get('tun_id', 0)}")
        result.final.update(tunnel_id)
        actions = None
        if check:
            limit, register, bit, actions = _SIZE_CHECK.match(check).groups()
            larger = size + 14 > int(limit)
            result.final[register.lower()] = result.final.get(register.lower(), 0) | larger << int(bit)
        elif result.events[-1][0] == "group":
            if chooser := _group_after(host, *result.events[-2:]):
                result.events.append(("group", chooser))
            actions = _bucket(host, result.events[-1][1], bucket)
        elif "pop_mpls" in before:
            result.final.update(beneath)
            actions = f"resubmit(,{_AFTER_LABEL})"
        elif second:
            tracked = re.findall(r"^(?:Flow| *Modified flow): (.*)", second, re.MULTILINE)[-1]
            table = int(re.search(r"will be resumed at table (\d+)", first)[1])
            result.resumed = table, fields_of(tracked) | tunnel_id
        elif tag := re.search(r"set_field:(\d+)->vlan_vid", before):
            # It is taken off again after the output.
            result.final["vlan_vid"] = int(tag[1])
        packet = ",".join([_text_of(result.final), *re.findall(r"ct_(?!zone)\w+=[^,]+", final)])
    return result
