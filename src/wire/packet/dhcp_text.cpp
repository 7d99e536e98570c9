#include "wire/packet/dhcp_text.hpp"

namespace weft::packet {
namespace {

enum class Format : uint8_t { addresses, text, u8, u16, u32, domains, routes };

struct KnownOption {
  uint16_t code;
  /// Separated by commas.
  std::string_view names;
  Format format;
};

constexpr auto known_options4 = std::to_array<KnownOption>({
    {1, "netmask", Format::addresses},
    {2, "time-offset", Format::u32},
    {3, "router", Format::addresses},
    {6, "dns-server", Format::addresses},
    {7, "log-server", Format::addresses},
    {9, "lpr-server", Format::addresses},
    {12, "hostname", Format::text},
    {13, "boot-file-size", Format::u16},
    {15, "domain-name", Format::text},
    {16, "swap-server", Format::addresses},
    {17, "root-path", Format::text},
    {18, "extension-path", Format::text},
    {19, "ip-forward-enable", Format::u8},
    {21, "policy-filter", Format::addresses},
    {23, "default-ttl", Format::u8},
    {26, "mtu", Format::u16},
    {28, "broadcast,broadcast-address", Format::addresses},
    {31, "router-discovery", Format::u8},
    {32, "router-solicitation", Format::addresses},
    {33, "static-route", Format::addresses},
    {35, "arp-timeout,arp-cache-timeout", Format::u32},
    {36, "ethernet-encap", Format::u8},
    {37, "tcp-ttl", Format::u8},
    {38, "tcp-keepalive,tcp-keepalive-interval", Format::u32},
    {40, "nis-domain", Format::text},
    {41, "nis-server", Format::addresses},
    {42, "ntp-server", Format::addresses},
    {44, "netbios-ns,netbios-name-server", Format::addresses},
    {45, "netbios-dd", Format::addresses},
    {46, "netbios-nodetype,netbios-node-type", Format::u8},
    {47, "netbios-scope", Format::text},
    {51, "lease-time", Format::u32},
    {58, "T1", Format::u32},
    {59, "T2", Format::u32},
    {60, "vendor-class", Format::text},
    {66, "tftp-server", Format::text},
    {67, "bootfile-name", Format::text},
    {69, "smtp-server", Format::addresses},
    {100, "posix-timezone", Format::text},
    {101, "tzdb-timezone", Format::text},
    {108, "ipv6-only", Format::u32},
    {119, "domain-search,domain-search-list", Format::domains},
    {121, "classless-static-route", Format::routes},
    {150, "tftp-server-address", Format::addresses},
    {210, "path-prefix", Format::text},
    {249, "ms-classless-static-route", Format::routes},
    {252, "wpad", Format::text},
    {255, "server-ip-address,next-server", Format::addresses},
});

constexpr auto known_options6 = std::to_array<KnownOption>({
    {21, "sip-server-domain", Format::domains},
    {22, "sip-server", Format::addresses},
    {23, "dns-server", Format::addresses},
    {24, "domain-search", Format::domains},
    {27, "nis-server", Format::addresses},
    {29, "nis-domain", Format::domains},
    {31, "sntp-server", Format::addresses},
    {32, "information-refresh-time", Format::u32},
    {41, "posix-timezone", Format::text},
    {42, "tzdb-timezone", Format::text},
    {56, "ntp-server", Format::addresses},
    {59, "bootfile-url,bootfile-name", Format::text},
});
constexpr uint16_t ntp_option6 = 56;

const KnownOption* find_known(IpFamily family, std::string_view name) {
  std::string dashed(name);
  std::ranges::replace(dashed, '_', '-');
  const auto code = parse_number<uint16_t>(name);
  using Known = std::span<const KnownOption>;
  for (const KnownOption& known : family == IpFamily::v4 ? Known(known_options4) : Known(known_options6)) {
    if (known.code == code || std::ranges::count(split(known.names, ','), dashed) > 0) return &known;
  }
  return nullptr;
}

/// The options that run the protocol.
bool is_reserved(IpFamily family, uint16_t code) {
  if (family == IpFamily::v6) return code <= option6::rapid_commit || code == option6::ia_pd;
  return code == 0 || code > UINT8_MAX || code == option4::requested_address || code == option4::client_id ||
         (code >= option4::overload && code <= option4::largest_message);
}

std::string_view unwrap(std::string_view text, char open, char close) {
  const bool wrapped = text.size() >= 2 && text.front() == open && text.back() == close;
  return wrapped ? text.substr(1, text.size() - 2) : text;
}

Result<IpAddress> option_address(IpFamily family, std::string_view text) {
  const auto address = IpAddress::parse(unwrap(text, '[', ']'));
  if (address && address->family() == family) return address;
  return fail("{} is not an IPv{} address", quote(text), static_cast<int>(family));
}

Result<Bytes> encode_addresses(IpFamily family, std::string_view value, bool as_ntp_servers) {
  Bytes bytes;
  for (const std::string_view item : split(value, ',')) {
    const auto address = option_address(family, item);
    if (!address) return std::unexpected(address.error());
    // RFC 5908 wraps each address in a suboption.
    if (as_ntp_servers) ByteWriter(bytes).u16(address->is_multicast() ? 2 : 1).u16(16);
    ByteWriter(bytes).bytes(address->bytes());
  }
  return bytes;
}

Result<Bytes> encode_number(std::string_view value, size_t width) {
  const auto number = parse_number<int64_t>(value);
  const int64_t lowest = width == 4 ? INT32_MIN : 0;
  if (!number || *number < lowest || *number >= int64_t{1} << (8 * width)) {
    return fail("{} is not a number of {} bits", quote(value), 8 * width);
  }
  Bytes bytes;
  ByteWriter(bytes).number(static_cast<uint64_t>(*number), width);
  return bytes;
}

/// RFC 1035 section 3.1.
Result<Bytes> encode_domains(std::string_view value) {
  Bytes bytes;
  for (const std::string_view domain : split(value, ',')) {
    for (const std::string_view label : split(domain, '.')) {
      if (label.size() > 63) return fail("{} is not a domain name", quote(domain));
      bytes.push_back(static_cast<uint8_t>(label.size()));
      bytes.insert(bytes.end(), label.begin(), label.end());
    }
    bytes.push_back(0);
  }
  return bytes;
}

Result<Bytes> encode_routes(std::string_view value) {
  const std::vector<std::string_view> items = split(value, ',');
  Bytes bytes;
  ByteWriter out(bytes);
  for (size_t i = 0; i < items.size(); i += 2) {
    const auto destination = Prefix::parse(items[i]);
    const auto next_hop = option_address(IpFamily::v4, i + 1 < items.size() ? items[i + 1] : "");
    if (!destination || destination->family() != IpFamily::v4 || !next_hop) {
      return fail("{} is not a list of IPv4 prefixes and next hops", quote(value));
    }
    write_classless_route(out, *destination, *next_hop);
  }
  return bytes;
}

Bytes encode_text(std::string_view value) {
  const std::string_view text = unwrap(value, '"', '"');
  return {text.begin(), text.end()};
}

Result<Bytes> encode_known(IpFamily family, const KnownOption& known, std::string_view value) {
  switch (known.format) {
    case Format::addresses:
      return encode_addresses(family, value, family == IpFamily::v6 && known.code == ntp_option6);
    case Format::u8: return encode_number(value, 1);
    case Format::u16: return encode_number(value, 2);
    case Format::u32: return encode_number(value, 4);
    case Format::domains: return encode_domains(value);
    case Format::routes: return encode_routes(value);
    case Format::text: break;
  }
  return encode_text(value);
}

/// Addresses, a number, bytes in hexadecimal between colons, or else text.
Bytes encode_by_look(IpFamily family, std::string_view value) {
  if (auto addresses = encode_addresses(family, value, false)) return std::move(*addresses);
  for (const size_t width : {1, 2, 4}) {
    if (auto number = encode_number(value, width)) return std::move(*number);
  }
  const std::vector<std::string_view> items = split(value, ':');
  Bytes bytes;
  for (const std::string_view item : items) {
    if (const auto byte = parse_number<uint8_t>(item, 16)) bytes.push_back(*byte);
  }
  return items.size() > 1 && bytes.size() == items.size() ? bytes : encode_text(value);
}

}  // namespace

Result<ConfiguredOption> parse_option_text(IpFamily family, std::string_view name, std::string_view value) {
  ConfiguredOption configured;
  if (const size_t comma = name.rfind(','); comma != std::string_view::npos) {
    const std::string_view tag = name.substr(0, comma);
    configured.for_ipxe = tag == "tag:ipxe" || tag == "tag:ipxe6";
    if (!*configured.for_ipxe && tag != "tag:!ipxe" && tag != "tag:!ipxe6") {
      return fail("DHCP option {} has a tag other than ipxe", quote(name));
    }
    name.remove_prefix(comma + 1);
  }
  if (name.starts_with("option:") || name.starts_with("option6:")) name.remove_prefix(name.find(':') + 1);

  const KnownOption* known = find_known(family, name);
  const auto code = known != nullptr ? known->code : parse_number<uint16_t>(name);
  if (!code) return fail("DHCP option {} is unknown; give its number", quote(name));
  if (is_reserved(family, *code)) return fail("DHCP option {} cannot be set", *code);
  configured.option.code = *code;
  if (value.empty()) return configured;

  auto bytes = known != nullptr ? encode_known(family, *known, value) : encode_by_look(family, value);
  if (!bytes) return fail("DHCP option {}: {}", quote(name), bytes.error().message);
  configured.option.value = std::move(*bytes);
  return configured;
}

void write_classless_route(ByteWriter& out, const Prefix& destination, const IpAddress& next_hop) {
  out.u8(destination.length()).bytes(destination.significant_bytes()).bytes(next_hop.bytes());
}

}  // namespace weft::packet
