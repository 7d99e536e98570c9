"""An emulated guest on a vhost-user port of Debian's Open vSwitch with DPDK, under Neutron."""
import os
import uuid
from pathlib import Path

from lab import Lab, Site, expect_reachable, expect_unreachable, wait_for_value, wait_until
from lab.openstack import Cloud, nova_events
from tests.cloud.guest_image import COMMAND_LINE, guest_image

UNPACKED = Path(__file__).parents[2] / "build/unpacked/openvswitch-switch-dpdk"


def switch_to_dpdk(host):
    (host.directory / "ovs-vswitchd").symlink_to(next(UNPACKED.glob("**/ovs-vswitchd-dpdk")))
    host.env["PATH"] = f"{host.directory}:{os.environ['PATH']}:/usr/sbin:/sbin"
    host.vsctl("--no-wait", "set", "Open_vSwitch", ".", "other_config:dpdk-init=true",
               'other_config:dpdk-extra="--no-huge --legacy-mem -m 2048 --no-pci --no-shconf"',
               "other_config:per-port-memory=true", "other_config:pmd-maxsleep=500")
    host.restart_vswitchd()


def start_guest(host, port):
    image, path = guest_image(), port["binding:vif_details"]["vhostuser_socket"]
    return host.spawn(
        "qemu", "qemu-system-x86_64", "-nographic", "-nodefaults", "-serial", "stdio", "-m", 256,
        "-object", "memory-backend-memfd,id=memory,size=256M,share=on", "-machine", "memory-backend=memory",
        "-chardev", f"socket,id=wire,path={path},server=on", "-netdev", "vhost-user,id=net,chardev=wire",
        # Without KVM, QEMU crashes if a vhost-user device has MSI-X.
        "-device", f"virtio-net-pci,netdev=net,mac={port['mac_address']},romfile=,vectors=0",
        "-kernel", image.kernel, "-initrd", image.initramfs, "-append", COMMAND_LINE)


def test_a_vhost_user_port_is_active_only_while_its_link_is_up():
    with Lab() as lab:
        site = Site(lab)
        plain, fast = site.hosts
        switch_to_dpdk(fast)
        site.wait_for_hosts()
        nova = nova_events.NovaEvents(site.weftd)
        cloud = Cloud(site, nova_events.CONFIGURATION + f"[weft]\nvhostuser_socket_dir = {fast.directory}")
        cloud.openstack(f"""
            network create net
            subnet create --network net --subnet-range 10.1.0.0/24 net
            port create --network net peer
            port create --network net --device {uuid.uuid4()} vnf""")
        peer = cloud.boot("peer", plain)
        cloud.bind("vnf", fast)
        port = cloud.show("ports", "vnf")
        details, address = port["binding:vif_details"], port["fixed_ips"][0]["ip_address"]
        assert (port["binding:vif_type"], details["vhostuser_mode"]) == ("vhostuser", "server")
        assert cloud.show("ports", "peer")["binding:vif_type"] == "ovs"

        name = Path(details["vhostuser_socket"]).name
        fast.vsctl("add-port", "br-int", name, "--", "set", "interface", name, "type=dpdkvhostuserclient",
                   f"options:vhost-server-path={details['vhostuser_socket']}",
                   f"external_ids:iface-id={port['id']}")
        wait_for_value(lambda: nova.about(port["id"]), ["plugged"])
        assert cloud.show("ports", "vnf")["status"] == "DOWN"
        trace = site.api.get("/v1/trace?from=vnf&to=peer")
        assert "the link of its vhost-user interface is down" in str(trace)

        guest = start_guest(fast, port)
        wait_until(lambda: "lease of" in guest.log(), "the guest to get its address", 120)
        cloud.wait_for_status("vnf", "ACTIVE")
        expect_reachable(peer, address)
        guest.stop()
        cloud.wait_for_status("vnf", "DOWN")
        expect_unreachable(peer, address)
        assert cloud.server.driver_faults() == []
