# Sourced by the other scripts: the Debian packages that Weft needs, and how to install them.
# shellcheck shell=bash disable=SC2034

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Debian's own interpreter, since the Python packages come from apt.
python=/usr/bin/python3

release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)

# The default Boost of Debian 12 is too old, so there the packages are named by version.
boost=
if [[ $release == bookworm ]]; then boost=1.81; fi

build_packages=(
  g++ cmake ninja-build ccache mold
  "libboost$boost-dev" "libboost-json$boost-dev" "libboost-url$boost-dev"
  libcli11-dev libfmt-dev libspdlog-dev libsqlite3-dev libssl-dev libxxhash-dev libyaml-cpp-dev
  liblwip-dev prometheus-cpp-dev
)
lab_packages=(python3 util-linux mount iproute2 iputils-ping ethtool openvswitch-switch frr)
lab_packages+=(openvswitch-vtep gobgpd)
unit_test_packages=(openssl libgtest-dev libgmock-dev)
etcd_packages=(etcd-server etcd-client)
system_test_packages=(python3-pytest python3-pytest-xdist python3-scapy tshark bird2 isc-dhcp-client)
system_test_packages+=(python3-jsonschema curl fish jq man-db zsh)
# cloud-init's own needs.
system_test_packages+=(python3-configobj python3-jinja2 python3-jsonpatch python3-netifaces python3-requests
  python3-yaml)
browser_packages=(chromium chromium-driver)
kernel_test_packages=(qemu-system-x86 kmod)
openstack_packages=(
  python3-neutron python3-networking-bgpvpn python3-networking-l2gw python3-openstackclient
  python3-neutronclient python3-websocket isc-dhcp-client netbase
)
# After Debian 12 the lab runs Neutron as sites do: under WSGI, and on MariaDB.
if [[ $release != bookworm ]]; then
  openstack_packages+=(mariadb-server python3-pymysql uwsgi-core uwsgi-plugin-python3)
fi
keystone_packages=(mariadb-server python3-pymysql python3-keystone)
tempest_packages=(tempest neutron-tempest-plugin)
nova_packages=(python3-nova python3-placement python3-libvirt libvirt-daemon libvirt-daemon-driver-qemu qemu-utils)
dpdk_packages=(libbpf1 libxdp1 librte-{eal,ethdev,mbuf,mempool,mempool-ring,meter,vhost}23)
lint_packages=(clang-19 clang-format-19 clang-tidy-19 flake8 mypy python3-typeshed shellcheck)
bench_packages=(ovn-central ovn-host gobgpd bird2)
packaging_packages=(
  build-essential cmake debhelper dh-python pybuild-plugin-pyproject python3-setuptools python3-wheel
)

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

installed_packages() {
  dpkg-query --show --showformat='${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p' | sort -u
}

# Undoes what the packages' own scripts did to start their daemons at boot.
disable_services_of() {
  local file
  while read -r file; do
    if [[ -L $file ]]; then continue; fi
    case $file in
      /etc/init.d/?*) as_root update-rc.d "${file##*/}" disable ;;
      */systemd/system/*[^@].service | */systemd/system/*[^@].socket | */systemd/system/*[^@].timer)
        if [[ -d /run/systemd/system ]]; then
          as_root systemctl --quiet disable --now "${file##*/}"
        else
          as_root find /etc/systemd/system -type l -lname "*/${file##*/}" -delete
        fi
        ;;
    esac
  done < <(dpkg-query --listfiles "$@")
}

# Installs those of the named packages that are missing. None of their services is started or left enabled.
install_packages() (
  before=$(installed_packages)
  mapfile -t missing < <(printf '%s\n' "$@" | sort -u | comm -23 - <(echo "$before"))
  if ((${#missing[@]} == 0)); then return; fi
  echo "Installing: ${missing[*]}"

  policy=/usr/sbin/policy-rc.d
  if [[ ! -e $policy ]]; then
    trap 'as_root rm -f $policy' EXIT
    printf '#!/bin/sh\nexit 101\n' | as_root tee $policy >/dev/null
    as_root chmod +x $policy
  fi
  as_root apt-get update -qq
  status=0
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends -o Dpkg::Use-Pty=0 "${missing[@]}" >/dev/null || status=$?
  mapfile -t added < <(installed_packages | comm -13 <(echo "$before") -)
  if ((${#added[@]} > 0)); then disable_services_of "${added[@]}"; fi
  return "$status"
)

# Unpacks a package into build/unpacked, for one that must not be installed because it would act at boot.
unpack_package() {
  local into=build/unpacked/$1 download
  if [[ -d $into ]]; then return; fi
  download=$(mktemp -d)
  (cd "$download" && apt-get download -qq "$1" 2>/dev/null) ||
    { as_root apt-get update -qq && (cd "$download" && apt-get download -qq "$1"); }
  mkdir -p build/unpacked
  dpkg --extract "$download"/*.deb "$into"
  rm -r "$download"
}

# Runs Python as root, which the lab needs, leaving no root-owned files in the checkout.
python_as_root() {
  as_root env PYTHONDONTWRITEBYTECODE=1 WEFT_BIN="${WEFT_BIN:-$PWD/build/bin}" "$python" "$@"
}

# As many compilers as there are cores, but each may need 1.5 GiB.
compile_jobs() {
  local fit
  fit=$(awk '/^MemTotal/ { print int($2 / 1500000) }' /proc/meminfo)
  echo $((fit < 1 ? 1 : fit < $(nproc) ? fit : $(nproc)))
}
