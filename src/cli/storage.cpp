// weft cluster, backup, restore and release.
#include <boost/json/parse.hpp>
#include <cstring>
#include <fstream>
#include <sstream>

#include "base/secret_file.hpp"
#include "cli/commands.hpp"
#include "cli/tables.hpp"

namespace weft::cli {
namespace {

void backup(const Client& client, const std::filesystem::path& file, bool local) {
  const std::string text = client.call_raw("POST", local ? "/v1/backup?local" : "/v1/backup", "");
  if (!text.ends_with("}\n") || !text.contains("\n{\"checksum\":"))
    throw std::runtime_error("the backup was cut short, and is not written");
  or_throw(write_secret(file, text));
}

json::value restore(const Client& client, const std::filesystem::path& file, bool replace) {
  const std::ifstream in(file, std::ios::binary);
  if (!in) throw failure("cannot read {}: {}", file.string(), std::strerror(errno));
  std::ostringstream text;
  text << in.rdbuf();
  const std::string answer =
      client.call_raw("POST", replace ? "/v1/restore?report&replace" : "/v1/restore?report", text.view());
  return answer.empty() ? json::value() : json::parse(answer);
}

}  // namespace

void add_storage(Command& weft, Session& session) {
  weft.add("cluster", "Show the members of the cluster, and which leads", {"weft cluster"}).run =
      session.show("/v1/cluster", cluster_table);

  Command& save = weft.add("backup", "Write all that is stored to a file", {"weft backup weft.backup"});
  auto& to =
      save.option("file", "FILE", "It will hold BGP passwords, so only its owner may read it").required();
  auto& local = save.flag("--local", "Take this member's own copy, which may be old, and not the leader's");
  save.run = [&] { backup(session.client(), to.value, local.given); };

  Command& load = weft.add("restore", "Make a backup all that is stored", {"weft restore weft.backup"});
  auto& from = load.option("file", "FILE", "What weft backup wrote").required();
  auto& replace = load.flag("--replace", "Go on even if the store is not empty");
  load.run = [&] { session.print(restore(session.client(), from.value, replace.given), cut_off_table); };

  weft.add("release", "Declare the store right, and program the switches that are held", {"weft release"})
      .run = [&] { session.print(session.client().call("POST", "/v1/release"), cut_off_table); };
}

}  // namespace weft::cli
