// A QuickFIX initiator for tests. Each line of input is a message to send, from MsgType on, with |
// for SOH. It prints each application message that it accepts, each Reject either way, and "logon".
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketInitiator.h>

#include <algorithm>
#include <iostream>
#include <mutex>

class Printer : public FIX::NullApplication {
    std::mutex lock;

    void print(std::string line) {
        std::replace(line.begin(), line.end(), '\x01', '|');
        std::lock_guard<std::mutex> held(lock);
        std::cout << line << std::endl;
    }
    void print_if_reject(const FIX::Message& message) {
        if (message.getHeader().getField(35) == "3") print(message.toString());
    }
    void onLogon(const FIX::SessionID&) override { print("logon"); }
    void toAdmin(FIX::Message& message, const FIX::SessionID&) override { print_if_reject(message); }
    void fromAdmin(const FIX::Message& message, const FIX::SessionID&) throw() override {
        print_if_reject(message);
    }
    void fromApp(const FIX::Message& message, const FIX::SessionID&) throw() override {
        print(message.toString());
    }
};

int main(int, char** arguments) {
    FIX::SessionSettings settings(arguments[1]);
    FIX::SessionID session = *settings.getSessions().begin();
    FIX::DataDictionary dictionary(settings.get(session).getString("DataDictionary"));
    FIX::FileStoreFactory store(settings);
    Printer printer;
    FIX::SocketInitiator initiator(printer, store, settings);
    initiator.start();
    for (std::string line; std::getline(std::cin, line);) {
        std::replace(line.begin(), line.end(), '|', '\x01');
        FIX::Message message("8=FIX.4.4\x01" "9=0\x01" + line + "10=000\x01", dictionary, false);
        FIX::Session::sendToTarget(message, session);
    }
    initiator.stop(true);
}
