#include <gtest/gtest.h>

#include <boost/json/parse.hpp>

#include "wire/ovsdb/data.hpp"
#include "wire/ovsdb/rpc.hpp"

namespace weft::ovsdb {
namespace {

Result<std::vector<Message>> frame(std::string_view text, size_t step, size_t limit = Framer::default_limit) {
  Framer framer(limit);
  std::vector<Message> messages;
  for (size_t at = 0; at < text.size(); at += step) {
    const std::string_view piece = text.substr(at, step);
    for (ByteView input(reinterpret_cast<const uint8_t*>(piece.data()), piece.size()); !input.empty();) {
      auto message = framer.next(input);
      if (!message) return std::unexpected(message.error());
      if (*message) messages.push_back(std::move(**message));
    }
  }
  return messages;
}

TEST(Framer, FindsTheSameMessagesHoweverTheStreamIsSplit) {
  const std::string text = encode_request("echo", {"}\"{"}, "a") + " \n" + encode_reply(json::array{1}, 2) +
                           R"({"id":3,"result":null,"error":{"error":"no","details":"why"}})";
  for (size_t step = 1; step <= text.size(); ++step) {
    const auto messages = frame(text, step).value();
    ASSERT_EQ(messages.size(), 3U) << step;
    EXPECT_EQ(messages[0].method, "echo");
    EXPECT_TRUE(messages[0].content.at(0) == "}\"{");
    EXPECT_TRUE(messages[1].id == 2 && messages[1].content.at(0) == 1 && !messages[1].error);
    EXPECT_EQ(messages[2].error, quote("no") + ": " + quote("why"));
  }
}

TEST(Framer, RefusesWhatIsNotJsonRpc) {
  for (const char* text :
       {"[]", "}", "{}", R"({"method":1})", R"({"method":"a","params":1})", "GET / HTTP/1.1"}) {
    EXPECT_FALSE(frame(text, 64)) << text;
  }
  EXPECT_FALSE(frame(std::string(1000, '['), 64));
}

TEST(Framer, LimitsEachMessageAndNotTheStream) {
  const std::string message = encode_reply("some text", 1);
  EXPECT_EQ(frame(message + message + message, 1000, message.size()).value().size(), 3U);
  EXPECT_FALSE(frame(message, 1000, message.size() - 1));
  EXPECT_FALSE(frame(std::string(100, ' '), 7, 50));
}

TEST(Transaction, FailsWithItsFirstError) {
  EXPECT_TRUE(check_transaction(json::parse(R"([{"count":1},{}])")));
  EXPECT_EQ(check_transaction(json::parse(R"([{},{"error":"a","details":"b"},null])")).error().message,
            quote("a") + ": " + quote("b"));
  EXPECT_FALSE(check_transaction(nullptr));
}

TEST(Diff, TogglesSetsAndMapsAndReplacesTheRest) {
  HashSet<std::string> names = {"a", "b"};
  apply_diff(names, json::parse(R"(["set",["b","c"]])"));
  apply_diff(names, json::value("a"));
  EXPECT_EQ(names, HashSet<std::string>{"c"});

  StringMap pairs = {{"gone", "1"}, {"changed", "1"}, {"kept", "1"}};
  apply_diff(pairs, map({{"gone", "1"}, {"changed", "2"}, {"new", "3"}}));
  EXPECT_EQ(pairs, (StringMap{{"changed", "2"}, {"kept", "1"}, {"new", "3"}}));

  std::optional<int64_t> number = 4;
  apply_diff(number, json::value(-1));
  EXPECT_EQ(number, -1);
  apply_diff(number, set({}));
  EXPECT_FALSE(number);
}

TEST(Diff, AMalformedUpdateIsAnError) {
  const auto walk = [](const std::string& text) {
    return for_each_change(json::parse(text), [](const RowChange& change) {
      HashSet<Uuid> column;
      apply_diff(column, change.columns->at("c"));
    });
  };
  const std::string id = Uuid::random().to_string();
  const auto with_column = [&](const std::string& value) {
    return R"({"T":{")" + id + R"(":{"insert":{"c":)" + value + "}}}}";
  };
  EXPECT_TRUE(walk(with_column(R"(["uuid",")" + id + R"("])")));
  for (const char* value : {"1", "[]", R"(["set"])", R"(["set",1])", R"(["uuid","x"])"}) {
    EXPECT_FALSE(walk(with_column(value))) << value;
  }
  for (const char* text : {"[]", R"({"T":1})", R"({"T":{"x":{"insert":{}}}})"})
    EXPECT_FALSE(walk(text)) << text;
}

}  // namespace
}  // namespace weft::ovsdb
