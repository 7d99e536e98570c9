// weft check.
#include <fmt/format.h>
#include <span>

#include "cli/commands.hpp"
#include "cli/tables.hpp"

namespace weft::cli {
namespace {

std::string subject_words(const json::value& item) {
  const std::string name = printable(item.at("name"));
  const std::string which = name.empty() ? printable(item.at("id")) : name;
  return printable(item.at("kind")) + (which.empty() ? "" : " " + which);
}

std::string counted(uint64_t count, std::string_view thing) {
  return fmt::format("{} {}{}", count, thing, count == 1 ? "" : "s");
}

std::string repairs_text(const json::array& repairs) {
  constexpr size_t most_shown = 10;
  constexpr size_t most_differences = 3;
  std::string text = "\nRecent repairs, the latest first:\n";
  for (const json::value& repair : std::span(repairs).first(std::min(repairs.size(), most_shown))) {
    text += fmt::format("{}  {}\n", printable(repair.at("time")), subject_words(repair));
    const json::array& differences = repair.at("differences").as_array();
    const size_t shown = std::min(differences.size(), most_differences);
    for (size_t i = 0; i < shown; ++i) text += fmt::format("  {}\n", printable(differences[i]));
    if (const auto more = repair.at("count").to_number<size_t>() - shown; more > 0)
      text += fmt::format("  and {} more\n", more);
  }
  if (repairs.size() > most_shown)
    text += fmt::format("--json shows {} more.\n", repairs.size() - most_shown);
  return text;
}

std::string check_text(const json::value& answer) {
  const auto compared = [&](std::string_view field, std::string_view thing) {
    return counted(answer.at("compared").at(field).to_number<uint64_t>(), thing);
  };
  const json::array& findings = answer.at("findings").as_array();
  std::string text = fmt::format("Compared {} with {}, and {}: {}.\n", compared("hosts", "host"),
                                 compared("flows", "flow"), compared("devices", "hardware gateway"),
                                 findings.empty() ? "nothing is wrong" : counted(findings.size(), "finding"));
  for (const json::value& finding : findings) {
    text += fmt::format("{:<7}  {}: {}\n", printable(finding.at("severity")), subject_words(finding),
                        printable(finding.at("message")));
  }
  const json::array& repairs = answer.at("repairs").as_array();
  return repairs.empty() ? text : text + repairs_text(repairs);
}

}  // namespace

void add_check(Command& weft, Session& session) {
  Command& check = weft.add("check", "Compare switches with what they should hold, and look for mistakes",
                            {"weft check", "weft check --json --timeout 300"});
  check.details = "The exit status is 1 if there is any finding.";
  auto& timeout = check.option("--timeout", "SECONDS", "How long to wait for the switches").by_default("30");
  check.run = [&] {
    const json::value answer = session.client().get("/v1/check?timeout=" + escape(timeout.value));
    session.print(answer, check_text);
    session.exit_status = answer.at("ok").as_bool() ? 0 : 1;
  };
}

}  // namespace weft::cli
