#include "model/prefix_list.hpp"

#include "base/text.hpp"

namespace weft::model {

Result<PrefixRule> PrefixRule::parse(std::string_view text) {
  const std::vector<std::string_view> words = split(text, ' ');
  size_t next = 0;
  const auto take = [&](std::string_view word) {
    const bool found = next < words.size() && words[next] == word;
    if (found) ++next;
    return found;
  };
  const auto take_any = [&] {
    const std::string_view word = next < words.size() ? words[next] : "";
    take(word);
    return word;
  };
  PrefixRule rule{.permit = take("permit") || !take("deny")};
  const auto prefix = Prefix::parse(take_any());
  if (!prefix) return std::unexpected(prefix.error());
  rule.prefix = *prefix;
  const unsigned bits = address_bits(prefix->family());
  const auto length = [&] { return parse_number<unsigned>(take_any()).value_or(bits + 1); };
  const bool has_least = take("ge");
  const unsigned least = has_least ? length() : prefix->length();
  const unsigned most = take("le") ? length() : has_least ? bits : least;
  if (next != words.size())
    return fail("{} is not [permit|deny] PREFIX [ge LENGTH] [le LENGTH]", quote(text));
  if (least < prefix->length() || most < least || most > bits)
    return fail("in {}, ge and le must rise from {} to at most {}", quote(text), prefix->length(), bits);
  rule.shortest = static_cast<uint8_t>(least);
  rule.longest = static_cast<uint8_t>(most);
  return rule;
}

std::string PrefixRule::to_string() const {
  std::string text = (permit ? "" : "deny ") + prefix.to_string();
  if (shortest > prefix.length()) text += fmt::format(" ge {}", shortest);
  if (longest > prefix.length()) text += fmt::format(" le {}", longest);
  return text;
}

bool permits(const PrefixList& list, const Prefix& prefix) {
  for (const PrefixRule& rule : list) {
    if (rule.prefix.contains(prefix) && prefix.length() >= rule.shortest && prefix.length() <= rule.longest)
      return rule.permit;
  }
  return list.empty();
}

}  // namespace weft::model
