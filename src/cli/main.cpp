// weft: gathers the families of commands, and runs the one that is asked for.
#include <algorithm>
#include <cstdio>

#include "cli/commands.hpp"
#include "command/command.hpp"

namespace weft::cli {
namespace {

int run(std::vector<std::string> words) {
  Command weft{
      .name = "weft",
      .purpose = "Show and configure a running weftd",
      .examples = {"weft status", "weft fib --vrf 100:1", "weft bgp-nbr --help"},
      .details =
          "The password is $WEFT_PASSWORD, or else is read from weftd's data directory.\n"
          "The exit status is 0 for success, 1 for a failure, and 2 for a command line that does not parse."};
  Session session(weft);
  for (const auto add : {add_site_files, add_plug, add_views, add_trace, add_why, add_check, add_bgp,
                         add_vpns, add_tunnel_endpoints, add_hosts, add_bridging, add_storage})
    add(weft, session);
  command::add_completion(weft);

  // NetVirt's short flags of several letters, which CLI11 cannot declare.
  std::ranges::replace(words, "-af", "--addr-family");
  std::ranges::replace(words, "-sub", "--subnet");
  const auto chosen = command::parse(weft, words);
  if (!chosen) return chosen.error();
  (*chosen)->run();
  return session.exit_status;
}

}  // namespace
}  // namespace weft::cli

int main(int argc, char** argv) try {
  return weft::cli::run({argv + 1, argv + argc});
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
