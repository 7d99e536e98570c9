"""`scripts/test chaos`: writes go on while members and etcd are killed, paused and cut off.

The seed fixes the faults and each writer's choices, though not how they interleave.
"""

import http.client
import random
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from cluster_support import Production

from lab import wait_for_value
from lab.neutron import BASE

KILLS_AND_CUTS = 110
WRITERS = 3
NETWORKS = f"{BASE}/networks"


class Writer:
    """Makes batches of networks, renames one and deletes some, and notes what each answer promises."""

    def __init__(self, site, seed):
        self.site = site
        self.random = random.Random(seed)
        self.outcomes = Counter()
        self.batches = []
        self.present = {}
        self.absent = set()
        # After a write with no clear answer, a network is left alone, since that write may land at any time.
        self.renamed_in_doubt = {}

    def run(self, stop):
        while not stop.wait(0.03):
            choice = self.random.random()
            if choice < 0.5 or not self.present:
                self.create(self.random.choices([1, 5, 150], [60, 10, 1])[0])
            else:
                (self.rename if choice < 0.7 else self.delete)(self.random.choice(list(self.present)))

    def send(self, method, path, body=None):
        """True if it is acknowledged, False if it is promised to have changed nothing, and else None."""
        try:
            answer = self.random.choice(self.site.members).api.request(method, path, body)
            assert answer.status < 300 or answer.status == 503, answer.text
            outcome = answer.status < 300 or (False if "nothing was changed" in answer.text else None)
        except ConnectionRefusedError:
            outcome = False
        except (OSError, http.client.HTTPException):
            outcome = None
        self.outcomes[{True: "acknowledged", False: "refused", None: "unknown"}[outcome]] += 1
        return outcome

    def create(self, size):
        ids = [str(uuid.UUID(int=self.random.getrandbits(128))) for _ in range(size)]
        outcome = self.send("POST", NETWORKS, {"networks": [{"id": each, "name": "0"} for each in ids]})
        if outcome:
            self.present.update(dict.fromkeys(ids, "0"))
        elif outcome is None:
            self.batches.append(set(ids))
        else:
            self.absent.update(ids)

    def rename(self, network):
        name = str(int(self.present[network]) + 1)
        outcome = self.send("PUT", f"{NETWORKS}/{network}", {"network": {"name": name}})
        if outcome:
            self.present[network] = name
        elif outcome is None:
            self.renamed_in_doubt[network] = {self.present.pop(network), name}

    def delete(self, network):
        outcome = self.send("DELETE", f"{NETWORKS}/{network}")
        if outcome is not False:
            del self.present[network]
        if outcome:
            self.absent.add(network)

    def check(self, names):
        assert self.present.items() - names.items() == set(), "lost writes"
        assert self.absent & set(names) == set(), "lost deletions, or refused writes that were stored"
        assert all(names.get(each) in either for each, either in self.renamed_in_doubt.items())
        assert all(batch <= set(names) or batch.isdisjoint(names) for batch in self.batches), "half a batch"


@contextmanager
def killed(*processes):
    for each in processes:
        each.kill()
    yield
    for each in processes:
        each.start()


@contextmanager
def paused(member):
    member.pause()
    yield
    member.resume()


@contextmanager
def cut(node, *segments):
    for segment in segments:
        segment.cut(node)
    yield
    for segment in segments:
        segment.mend(node)


def pick_fault(site, chance):
    member = chance.choice([site.leader(), chance.choice(site.members)])
    other = chance.choice([each for each in site.members if each is not member])
    server = chance.choice(site.etcd.servers)
    faults = {
        "kill a member": (4, killed(member)),
        "kill two members": (1, killed(member, other)),
        "kill all members": (1, killed(*site.members)),
        "pause a member": (2, paused(member)),
        "cut a member from etcd": (2, cut(member, site.store_network)),
        "cut a member from switches and members": (1, cut(member, site.management)),
        "cut a member from both": (1, cut(member, site.management, site.store_network)),
        "kill an etcd server": (2, killed(server)),
        "cut off an etcd server": (2, cut(server, site.store_network)),
        "kill all of etcd": (1, killed(site.etcd)),
        "kill everything": (1, killed(site.etcd, *site.members)),
    }
    (name,) = chance.choices(list(faults), [weight for weight, _ in faults.values()])
    return name, faults[name][1]


def names_on(member):
    return {network["id"]: network.get("name") for network in member.api.get(f"{NETWORKS}?local")["networks"]}


def test_chaos_loses_no_acknowledged_write_and_no_packet(lab, pytestconfig):
    seed = pytestconfig.getoption("--seed")
    chance = random.Random(seed)
    production = Production(lab, etcd_servers=3)
    site = production.site
    writers = [Writer(site, f"{seed} {number}") for number in range(WRITERS)]
    faults = Counter()
    stop = threading.Event()
    with production.losing_nothing(0.1, all_members_go=True), ThreadPoolExecutor(WRITERS) as pool:
        running = [pool.submit(writer.run, stop) for writer in writers]
        try:
            while faults.total() - faults["pause a member"] < KILLS_AND_CUTS:
                number = faults.total() + 1
                name, fault = pick_fault(site, chance)
                # Some end within the lease and some outlast it. The next comes as soon as there is a leader.
                seconds = chance.choice([0.1, 0.5, 1.5, 3.5])
                print(f"{number:3}  {name} for {seconds} s", flush=True)
                with fault:
                    time.sleep(seconds)
                time.sleep(chance.random())
                faults[name] += 1
                if number % 20 == 0:
                    site.etcd.compact()
        finally:
            stop.set()
        for writer in running:
            writer.result()
        production.recover()

    names = names_on(site.leader())
    for member in site.members:
        wait_for_value(lambda: names_on(member), names)
    production.migrate()
    production.recover()
    production.expect_as_if_fresh()
    for writer in writers:
        writer.check(names_on(site.leader()))
    outcomes = sum((writer.outcomes for writer in writers), Counter())
    print(f"seed {seed}: faults {dict(faults)}; writes {dict(outcomes)}")
    assert outcomes["acknowledged"] > KILLS_AND_CUTS
