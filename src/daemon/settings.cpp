#include "daemon/settings.hpp"

#include <fmt/ranges.h>

#include <fstream>
#include <functional>
#include <map>
#include <ranges>

#include "base/yaml.hpp"

namespace weft::daemon {
namespace {

using Setter = std::function<Result<>(std::string_view)>;

Setter text_setter(auto& setting) {
  return [&setting](std::string_view value) -> Result<> {
    if (value.empty()) return fail("it is empty");
    setting = value;
    return {};
  };
}

Result<> assign(auto& setting, const auto& parsed) {
  if (!parsed) return std::unexpected(parsed.error());
  setting = *parsed;
  return {};
}

Setter endpoint_setter(Endpoint& setting) {
  return [&setting](std::string_view value) { return assign(setting, Endpoint::parse(value, setting)); };
}

Setter address_setter(std::optional<IpAddress>& setting) {
  return [&setting](std::string_view value) { return assign(setting, IpAddress::parse(value)); };
}

Setter unicast_setter(IpAddress& setting, IpFamily family) {
  return [&setting, family](std::string_view value) -> Result<> {
    const auto address = IpAddress::parse(value);
    if (!address || address->family() != family || address->is_multicast() || address->is_unspecified())
      return fail("{} is not an IPv{} unicast address", quote(value), std::to_underlying(family));
    return assign(setting, address);
  };
}

/// Takes addresses with commas or spaces between them.
Setter resolvers_setter(std::vector<IpAddress>& setting) {
  return [&setting](std::string_view value) -> Result<> {
    constexpr size_t most_resolvers = 16;
    std::string words(value);
    std::ranges::replace(words, ' ', ',');
    setting.clear();
    for (const std::string_view word : split(words, ',')) {
      if (auto parsed = assign(setting.emplace_back(), IpAddress::parse(word)); !parsed) return parsed;
    }
    return setting.size() <= most_resolvers ? Result<>()
                                            : fail("it has more than {} addresses", most_resolvers);
  };
}

Setter choice_setter(bool& setting, std::string_view when_true, std::string_view when_false) {
  return [&setting, when_true, when_false](std::string_view value) -> Result<> {
    if (value != when_true && value != when_false) {
      return fail("{} is neither {} nor {}", quote(value), when_true, when_false);
    }
    setting = value == when_true;
    return {};
  };
}

Setter bool_setter(bool& setting) {
  return [&setting](std::string_view value) -> Result<> {
    const auto truth = parse_yaml_bool(value);
    if (!truth) return fail("{} is neither true nor false", quote(value));
    setting = *truth;
    return {};
  };
}

template <class Quantity>
Setter number_setter(Quantity& setting, unsigned least, unsigned most) {
  return [&setting, least, most](std::string_view value) -> Result<> {
    const auto number = parse_number<unsigned>(value);
    if (!number || *number < least || *number > most) {
      return fail("{} is not a number from {} to {}", quote(value), least, most);
    }
    setting = Quantity(*number);
    return {};
  };
}

std::map<std::string_view, Setter> setters(Settings& s) {
  return {
      {"data_dir", text_setter(s.data_dir)},
      {"store", text_setter(s.cluster.store)},
      {"member_address", address_setter(s.cluster.member_address)},
      {"member_ca", text_setter(s.cluster.member_ca)},
      {"lease_s", number_setter(s.cluster.lease, 1, 60)},
      {"etcd_ca", text_setter(s.cluster.etcd_tls.ca)},
      {"etcd_certificate", text_setter(s.cluster.etcd_tls.certificate)},
      {"etcd_key", text_setter(s.cluster.etcd_tls.key)},
      {"etcd_user", text_setter(s.cluster.etcd_user)},
      {"api", endpoint_setter(s.api)},
      {"ovsdb", endpoint_setter(s.ovsdb)},
      {"openflow", endpoint_setter(s.openflow)},
      {"bgp", endpoint_setter(s.bgp)},
      {"api_certificate", text_setter(s.api_tls.certificate)},
      {"api_key", text_setter(s.api_tls.key)},
      {"switch_certificate", text_setter(s.switch_tls.certificate)},
      {"switch_key", text_setter(s.switch_tls.key)},
      {"switch_ca", text_setter(s.switch_tls.ca)},
      {"log_level", text_setter(s.log_level)},
      {"bfd_interval_ms", number_setter(s.bfd_interval, 10, 60000)},
      {"connection_limit", number_setter(s.connection_limit, 0, 100'000'000)},
      {"connection_rate", number_setter(s.derive.connection_rate, 0, 1'000'000)},
      {"shortest_tenant_prefix", number_setter(s.derive.shortest_tenant_prefix, 1, 128)},
      {"strict_dual_stack", bool_setter(s.derive.strict_dual_stack)},
      {"nd_responder", choice_setter(s.derive.nd_by_controller, "controller", "auto")},
      {"dhcp", choice_setter(s.derive.serve_dhcp, "weft", "agent")},
      {"export_unique_local", bool_setter(s.derive.export_unique_local)},
      {"advertise_tenant_prefixes", bool_setter(s.derive.advertise_tenant_prefixes)},
      {"distributed_ipv6_egress", bool_setter(s.derive.distributed_ipv6_egress)},
      {"distributed_floating_ips", bool_setter(s.derive.distributed_floating_ips)},
      {"mpls_over_udp", bool_setter(s.derive.mpls_over_udp)},
      {"dns_servers", resolvers_setter(s.derive.dns_servers)},
      {"metadata_address", unicast_setter(s.derive.metadata_ipv4, IpFamily::v4)},
      {"metadata_address6", unicast_setter(s.derive.metadata_ipv6, IpFamily::v6)},
      {"metadata_url",
       [&s](std::string_view value) {
         s.derive.proxy_metadata = true;
         return text_setter(s.metadata_url)(value);
       }},
      {"metadata_ca", text_setter(s.metadata_ca)},
      // RFC 4861 section 6.2.1 allows no longer.
      {"ra_interval_s", number_setter(s.derive.ra_interval, 1, 1800)},
      {"probe_interval_s", number_setter(s.derive.probe_interval, 1, 86400)},
  };
}

/// A list of single values as one, with commas between them.
Yaml joined(const Yaml& list) {
  if (list.type != Yaml::Type::list) return list;
  Yaml one{.type = Yaml::Type::scalar};
  for (const auto& item : list.children) {
    if (item->type != Yaml::Type::scalar) return list;
    one.text += item->text + ',';
  }
  return one;
}

}  // namespace

Result<> set_setting(Settings& settings, std::string_view name, std::string_view value) {
  const auto known = setters(settings);
  const auto setter = known.find(name);
  if (setter == known.end()) {
    return fail("{} is not a setting; the settings are {}", quote(name),
                fmt::join(std::views::keys(known), ", "));
  }
  if (const auto set = setter->second(value); !set) return fail("{}: {}", name, set.error().message);
  return {};
}

Result<> read_settings(Settings& settings, const std::filesystem::path& file) try {
  std::ifstream input(file, std::ios::binary);
  if (!input) return fail("cannot read {}", file.string());
  // Only the first document counts. A setting that is repeated is set again.
  parse_yaml(input, [&](const Yaml& root) {
    if (root.type != Yaml::Type::mapping && root.type != Yaml::Type::null)
      throw YamlFault{root.line, "expected lines of the form name: value"};
    for (size_t i = 0; i < root.children.size(); i += 2) {
      const Yaml& name = *root.children[i];
      const Yaml value = name.text == "dns_servers" ? joined(*root.children[i + 1]) : *root.children[i + 1];
      if (value.type != Yaml::Type::scalar)
        throw YamlFault{name.line, fmt::format("{} needs one value", quote(name.text))};
      if (const auto set = set_setting(settings, name.text, value.text); !set)
        throw YamlFault{name.line, set.error().message};
    }
    return false;
  });
  return {};
} catch (const YamlFault& fault) {
  return fail("{}:{}: {}", file.string(), fault.line, fault.message);
} catch (const std::ios::failure&) {
  return fail("cannot read {}", file.string());
}

}  // namespace weft::daemon
