#include "net/qos/schema.hpp"

#include "model/schema/fields.hpp"

namespace weft::model {
namespace {

constexpr uint8_t highest_dscp = 63;
// Neutron's.
constexpr uint32_t highest_rate = INT32_MAX;

/// One number of a limit: its name in Neutron's rule, its key in a site file, and its place.
struct Quantity {
  std::string_view name;
  std::string_view key;
  uint32_t RateLimits::* member;
};

struct LimitType {
  std::string_view name;
  Quantity rate;
  Quantity burst;
};

constexpr std::array limit_types{
    LimitType{"bandwidth_limit",
              {"max_kbps", "kbps", &RateLimits::kbps},
              {"max_burst_kbps", "burst_kbit", &RateLimits::burst_kbit}},
    LimitType{"packet_rate_limit",
              {"max_kpps", "kpps", &RateLimits::kpps},
              {"max_burst_kpps", "burst_kpackets", &RateLimits::burst_kpackets}}};

void parse_qos_rule(JsonField in, QosPolicy& policy) {
  const std::string type = in["type"].scalar();
  if (type == "dscp_marking") {
    if (policy.dscp) in.refuse("the policy has another rule of this type");
    policy.dscp = in["dscp_mark"].number<uint8_t>(0, highest_dscp);
    return;
  }
  const auto* limit = std::ranges::find(limit_types, type, &LimitType::name);
  if (limit == limit_types.end())
    return in["type"].refuse_unsupported("must be bandwidth_limit, packet_rate_limit or dscp_marking");
  const bool egress = in["direction"].choice<bool>({{"egress", true}, {"ingress", false}}, true);
  RateLimits& limits = egress ? policy.egress : policy.ingress;
  if (limits.*limit->rate.member != 0) in.refuse("the policy has another rule of this type and direction");
  limits.*limit->rate.member = in[limit->rate.name].number<uint32_t>(0, highest_rate);
  const uint32_t burst = in[limit->burst.name].optional_number<uint32_t>(0, highest_rate).value_or(0);
  if (limits.*limit->rate.member != 0) limits.*limit->burst.member = burst;
}

void parse_qos_rules(JsonField in, QosPolicy& policy) {
  for (const JsonField& rule : in.at_most(16).items()) parse_qos_rule(rule, policy);
}

void read_policy(Draft& /*draft*/, Object& policy) {
  json::array& rules = list_in(policy.wanted, "rules");
  for (const std::string_view direction : {"egress", "ingress"}) {
    const Item in = policy.at[direction];
    in.allow({"kbps", "burst_kbit", "kpps", "burst_kpackets"});
    for (const auto& [type, rate, burst] : limit_types) {
      if (!in[rate.key].given() && !in[burst.key].given()) continue;
      json::object rule{{"type", type}, {"direction", direction}};
      put(rule, rate.name, in[rate.key].required().number(1, highest_rate));
      put(rule, burst.name, in[burst.key].number(1, highest_rate));
      rules.push_back(std::move(rule));
    }
  }
  if (const auto mark = policy.at["dscp"].number(0, highest_dscp))
    rules.push_back(json::object{{"type", "dscp_marking"}, {"dscp_mark", *mark}});
}

void describe_policy(const QosPolicy& policy, Description& shown) {
  for (const auto& [direction, limits] : {std::pair("egress", policy.egress), {"ingress", policy.ingress}}) {
    for (const LimitType& type : limit_types) {
      for (const Quantity& each : {type.rate, type.burst}) {
        if (limits.*each.member != 0) mapping_in(shown.out, direction)[each.key] = limits.*each.member;
      }
    }
  }
  put(shown.out, "dscp", policy.dscp);
}

const Fields<QosPolicy> policy_fields{
    .all = {name_field(&QosPolicy::name), custom_field("rules", "", "array", parse_qos_rules,
                                                       {.filled = json::array(), .dispensable = true})},
    .describe = describe_policy};

}  // namespace

std::vector<Resource> qos_resources() {
  return {{.kind = Kind::qos_policy,
           .name = "qos-policy",
           .codec = stored_in(&State::qos_policies, policy_fields),
           .collection = "qos_policies",
           .layout = Layout::named,
           .section = "qos_policies",
           .keys = {"egress", "ingress", "dscp"},
           .read = read_policy}};
}

}  // namespace weft::model
