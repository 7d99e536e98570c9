// weft apply, plan and export.
#include <fmt/format.h>

#include <algorithm>
#include <boost/json/serialize.hpp>

#include "cli/commands.hpp"
#include "cli/tables.hpp"
#include "cli/yaml.hpp"

namespace weft::cli {
namespace {

std::string field_text(const json::value& value) {
  if (value.is_null()) return "(none)";
  return value.is_array() && value.get_array().empty() ? "[]" : printable(value);
}

std::string object_line(const json::value& object) {
  const std::string action = member_text(object, "action");
  const std::string name = member_text(object, "name");
  std::string fields;
  for (const auto& [key, value] : object.at("fields").as_object()) {
    const std::string shown =
        action == "change" ? fmt::format("{} -> {}", field_text(value.at("from")), field_text(value.at("to")))
                           : field_text(value);
    fields += fmt::format("{} {} {}", fields.empty() ? ":" : ";", std::string_view(key), shown);
  }
  const char sign = action == "change" ? '~' : '-';
  return fmt::format("{} {}{}{}{}\n", action == "create" ? '+' : sign, member_text(object, "kind"),
                     name.empty() ? "" : " ", name, fields);
}

size_t count_of(const json::value& list, std::string_view action) {
  return std::ranges::count_if(list.as_array(),
                               [&](const auto& each) { return each.at("action").as_string() == action; });
}

std::string object_lines(const json::value& answer, bool done) {
  const json::value& objects = answer.at("objects");
  std::string text;
  for (const json::value& object : objects.as_array()) text += object_line(object);
  const std::string unchanged = member_text(answer, "unchanged");
  if (text.empty()) return fmt::format("No changes: {} unchanged.\n", unchanged);
  return text + fmt::format("{} {}, {} {}, {} {}, {} unchanged.\n", count_of(objects, "create"),
                            done ? "created" : "to create", count_of(objects, "change"),
                            done ? "changed" : "to change", count_of(objects, "delete"),
                            done ? "deleted" : "to delete", unchanged);
}

std::string remarks(const json::value& list, std::string_view lead) {
  std::string text;
  for (const json::value& remark : list.as_array()) text += fmt::format("{}{}\n", lead, printable(remark));
  return text;
}

/// The body of /v1/apply and /v1/plan. It throws the syntax errors of all the files together.
json::object site_request(const std::vector<std::string>& paths, bool prune) {
  json::array files;
  std::string errors;
  for (const std::string& path : paths) {
    try {
      for (json::value& document : read_yaml(path)) files.push_back(std::move(document));
    } catch (const std::runtime_error& error) {
      errors.append(errors.empty() ? "" : "\n").append(error.what());
    }
  }
  if (!errors.empty()) throw std::runtime_error(errors);
  return {{"files", std::move(files)}, {"prune", prune}};
}

std::string applied_text(const json::value& answer) {
  return object_lines(answer, true) + cut_off_table(answer) + remarks(answer.at("notes"), "note: ");
}

std::string plan_text(const json::value& answer) {
  std::string text = object_lines(answer, false);
  if (!answer.at("objects").as_array().empty()) text += plan_tables(answer);
  return text + cut_off_table(answer) + remarks(answer.at("problems"), "warning: ") +
         remarks(answer.at("notes"), "note: ");
}

std::string exported_text(const json::value& answer) {
  return remarks(answer.at("notes"), "# Note: ") + yaml_text(answer.at("site"));
}

void add_site_file_verb(Command& weft, Session& session, const std::string& verb, const std::string& purpose,
                        Session::Render render) {
  Command& send = weft.add(verb, purpose, {fmt::format("weft {} -f site.yaml", verb)});
  auto& files =
      send.option("-f,--file", "FILE", "Site files, in YAML or JSON; - is standard input").required();
  files.takes = Option::Takes::words;
  auto& prune =
      send.flag("--prune", "Delete what the files' owners made earlier and the files no longer have");
  send.run = [&, verb, render] {
    session.print(session.client().call("POST", "/v1/" + verb, site_request(files.values, prune.given)),
                  render);
  };
}

}  // namespace

void add_site_files(Command& weft, Session& session) {
  add_site_file_verb(weft, session, "apply", "Make the site match site files, all at once or not at all",
                     applied_text);
  add_site_file_verb(weft, session, "plan", "Show the objects, routes and flows that apply would change",
                     plan_text);

  Command& print = weft.add("export", "Print the site as a site file", {"weft export > site.yaml"});
  auto& owner = print.option("--owner", "NAME", "Only what the site files of this owner made");
  print.run = [&] {
    const json::value answer =
        session.client().get("/v1/export" + (owner.value.empty() ? "" : "?owner=" + escape(owner.value)));
    fmt::print("{}",
               session.wants_json() ? json::serialize(answer.at("site")) + "\n" : exported_text(answer));
  };
}

}  // namespace weft::cli
