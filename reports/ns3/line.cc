// 802.11p on a straight line of evenly spaced nodes, in ns-3. It prints one JSON object.
//
//   --protocol=beacons    every node broadcasts at 10 Hz; reception is counted by distance
//   --protocol=flooding   one packet at a time from node 0; every node sends it on once
//   --protocol=cbf        the same, by contention-based forwarding
//
// The MAC and PHY are ns-3's own. Three settings differ from its defaults: the NIST error model,
// every signal counts as interference, and a preamble has no power floor.

#include "ns3/core-module.h"
#include "ns3/mobility-module.h"
#include "ns3/network-module.h"
#include "ns3/propagation-module.h"
#include "ns3/wave-mac-helper.h"
#include "ns3/wifi-80211p-helper.h"
#include "ns3/wifi-module.h"

#include <chrono>
#include <cstring>
#include <iostream>
#include <vector>

using namespace ns3;

namespace
{

constexpr double LENGTH_M = 2000;
constexpr double BIN_M = 50;
constexpr double WARM_UP_S = 0.12;
constexpr double BEACON_PERIOD_S = 0.1;
constexpr double JITTER_S = 0.01;
constexpr uint32_t PAYLOAD_BYTES = 300;
constexpr uint32_t LLC_BYTES = 8;
constexpr uint16_t GEONETWORKING = 0x8947;

struct Options
{
    std::string protocol = "beacons";
    int nodes = 50;
    bool fading = false;
    int seed = 1;
    double seconds = 1; // of beacons that are counted
    int packets = 10;   // that are forwarded
};

// The start of every payload.
struct Label
{
    int packet;
    int sender;
    double createdS;
};

template <typename Number>
void
PrintList(const std::string& name, const std::vector<Number>& values)
{
    std::cout << '"' << name << "\": [";
    for (size_t i = 0; i < values.size(); i++)
    {
        std::cout << (i ? ", " : "") << values[i];
    }
    std::cout << "], ";
}

// The nodes and their radios. A study derives from it, and hears of what is received and sent.
class Line
{
  public:
    explicit Line(const Options& options)
        : m_options(options)
    {
        NodeContainer nodes(options.nodes);
        for (int node = 0; node < options.nodes; node++)
        {
            auto place = CreateObject<ConstantPositionMobilityModel>();
            place->SetPosition({Metres(node), 0, 0});
            nodes.Get(node)->AggregateObject(place);
        }
        m_devices = Wifi80211pHelper::Default().Install(Radio(), QosWaveMacHelper::Default(), nodes);
        m_random = CreateObject<UniformRandomVariable>();
        for (int node = 0; node < options.nodes; node++)
        {
            m_devices.Get(node)->SetReceiveCallback(MakeBoundCallback(&Line::OnReceive, this, node));
            Phy(node)->TraceConnectWithoutContext("PhyTxPsduBegin", MakeCallback(&Line::OnAir, this));
        }
    }

    virtual ~Line() = default;

    // Schedules the traffic, and returns the time at which the simulation ends.
    virtual double Start() = 0;
    virtual void Print() const = 0;

  protected:
    virtual void Sending(const Label&) {}
    virtual void Transmitting(const Label&) {}
    virtual void Received(int node, const Label& label) = 0;

    double Metres(int node) const
    {
        return (node + 0.5) * LENGTH_M / m_options.nodes;
    }

    double Distance(int one, int other) const
    {
        return std::abs(one - other) * LENGTH_M / m_options.nodes;
    }

    Ptr<WifiPhy> Phy(int node) const
    {
        return DynamicCast<WifiNetDevice>(m_devices.Get(node))->GetPhy();
    }

    void Send(int node, int packet)
    {
        Label label{packet, node, Simulator::Now().GetSeconds()};
        uint8_t payload[PAYLOAD_BYTES] = {};
        std::memcpy(payload, &label, sizeof label);
        Sending(label);
        m_devices.Get(node)->Send(Create<Packet>(payload, PAYLOAD_BYTES),
                                  Mac48Address::GetBroadcast(),
                                  GEONETWORKING);
    }

    void SendAt(double timeS, int node, int packet)
    {
        Simulator::ScheduleWithContext(node, Seconds(timeS), &Line::Send, this, node, packet);
    }

    EventId SendAfter(double waitS, int node, int packet)
    {
        return Simulator::Schedule(Seconds(waitS), &Line::Send, this, node, packet);
    }

    const Options m_options;
    Ptr<UniformRandomVariable> m_random;

  private:
    YansWifiPhyHelper Radio() const
    {
        YansWifiChannelHelper channel;
        channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
        channel.AddPropagationLoss("ns3::LogDistancePropagationLossModel",
                                   "Exponent", DoubleValue(2.5),
                                   "ReferenceDistance", DoubleValue(1),
                                   "ReferenceLoss", DoubleValue(47.86));
        if (m_options.fading)
        {
            // With m = 1 it is Rayleigh fading, new for each frame and receiver.
            channel.AddPropagationLoss("ns3::NakagamiPropagationLossModel",
                                       "m0", DoubleValue(1),
                                       "m1", DoubleValue(1),
                                       "m2", DoubleValue(1));
        }
        YansWifiPhyHelper radio;
        radio.SetChannel(channel.Create());
        radio.Set("TxPowerStart", DoubleValue(23));
        radio.Set("TxPowerEnd", DoubleValue(23));
        radio.Set("RxNoiseFigure", DoubleValue(9));
        radio.Set("RxSensitivity", DoubleValue(-200));
        // Stated for 20 MHz: in this channel of 10 MHz, the medium is busy from -85 dBm on.
        radio.Set("CcaSensitivity", DoubleValue(-82));
        radio.Set("CcaEdThreshold", DoubleValue(-62));
        radio.SetErrorRateModel("ns3::NistErrorRateModel");
        radio.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel",
                                        "Threshold", DoubleValue(4),
                                        "MinimumRssi", DoubleValue(-101));
        return radio;
    }

    static bool OnReceive(Line* line, int node, Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t,
                          const Address&)
    {
        Label label;
        packet->CopyData(reinterpret_cast<uint8_t*>(&label), sizeof label);
        line->Received(node, label);
        return true;
    }

    void OnAir(WifiConstPsduMap frames, WifiTxVector, double)
    {
        uint8_t start[LLC_BYTES + sizeof(Label)];
        frames.begin()->second->GetPayload(0)->CopyData(start, sizeof start);
        Label label;
        std::memcpy(&label, start + LLC_BYTES, sizeof label);
        Transmitting(label);
    }

    NetDeviceContainer m_devices;
};

// Only the middle kilometre is measured, so that the line's ends play no part.
class Beacons : public Line
{
  public:
    using Line::Line;

    double Start() override
    {
        double endS = WARM_UP_S + m_options.seconds + 0.02;
        for (int node = 0; node < m_options.nodes; node++)
        {
            double phaseS = m_random->GetValue(0, BEACON_PERIOD_S);
            for (double timeS = phaseS; timeS < endS; timeS += BEACON_PERIOD_S)
            {
                SendAt(timeS + m_random->GetValue(0, JITTER_S), node, 0);
            }
        }
        Simulator::Schedule(Seconds(WARM_UP_S), &Beacons::SampleBusy, this);
        return endS;
    }

    void Print() const override
    {
        PrintList("intended", m_intended);
        PrintList("received", m_received);
        std::cout << "\"busy_ratio\": " << double(m_busy) / m_samples << ", ";
    }

  private:
    bool InMiddle(int node) const
    {
        return Metres(node) >= LENGTH_M / 4 && Metres(node) < 3 * LENGTH_M / 4;
    }

    bool Counts(const Label& label) const
    {
        double sinceS = label.createdS - WARM_UP_S;
        return InMiddle(label.sender) && sinceS >= 0 && sinceS < m_options.seconds;
    }

    int Bin(int one, int other) const
    {
        return int(Distance(one, other) / BIN_M + 1e-9);
    }

    void Sending(const Label& label) override
    {
        for (int node = 0; Counts(label) && node < m_options.nodes; node++)
        {
            m_intended[Bin(node, label.sender)] += node != label.sender;
        }
    }

    void Received(int node, const Label& label) override
    {
        m_received[Bin(node, label.sender)] += Counts(label);
    }

    void SampleBusy()
    {
        for (int node = 0; node < m_options.nodes; node++)
        {
            m_samples += InMiddle(node);
            m_busy += InMiddle(node) && !Phy(node)->IsStateIdle();
        }
        if (Simulator::Now().GetSeconds() < WARM_UP_S + m_options.seconds)
        {
            // A prime number, so that the samples do not fall in step with the beacons.
            Simulator::Schedule(MicroSeconds(997), &Beacons::SampleBusy, this);
        }
    }

    std::vector<long> m_intended = std::vector<long>(LENGTH_M / BIN_M);
    std::vector<long> m_received = m_intended;
    long m_busy = 0;
    long m_samples = 0;
};

// Packets are so far apart that each has the channel to itself.
class Forwarding : public Line
{
  public:
    using Line::Line;

    double Start() override
    {
        m_waits.resize(m_options.nodes);
        m_latest.assign(m_options.nodes, -1);
        m_transmissions.assign(m_options.packets, 0);
        m_deliveries.assign(m_options.packets, 0);
        m_latencySumMs.assign(m_options.packets, 0);
        for (int packet = 0; packet < m_options.packets; packet++)
        {
            SendAt(CreatedS(packet), 0, packet);
        }
        return CreatedS(m_options.packets);
    }

    void Print() const override
    {
        PrintList("transmissions", m_transmissions);
        PrintList("deliveries", m_deliveries);
        PrintList("latency_sum_ms", m_latencySumMs);
    }

  private:
    static double CreatedS(int packet)
    {
        return WARM_UP_S + 3.0 * packet;
    }

    void Transmitting(const Label& label) override
    {
        m_transmissions[label.packet]++;
    }

    void Received(int node, const Label& label) override
    {
        bool byContention = m_options.protocol == "cbf";
        if (node == 0 || m_latest[node] == label.packet)
        {
            if (byContention)
            {
                m_waits[node].Cancel();
            }
            return;
        }
        m_latest[node] = label.packet;
        m_deliveries[label.packet]++;
        m_latencySumMs[label.packet] += 1e3 * (Simulator::Now().GetSeconds() - CreatedS(label.packet));
        // From 100 ms beside the sender down to 1 ms at a kilometre.
        double progress = std::min(Distance(node, label.sender) / 1000, 1.0);
        double waitS = byContention ? 0.1 - 0.099 * progress : m_random->GetValue(0, JITTER_S);
        m_waits[node] = SendAfter(waitS, node, label.packet);
    }

    std::vector<EventId> m_waits;
    std::vector<int> m_latest; // the last packet that each node has had
    std::vector<long> m_transmissions;
    std::vector<long> m_deliveries;
    std::vector<double> m_latencySumMs;
};

} // namespace

int
main(int argc, char** argv)
{
    Options options;
    CommandLine command;
    command.AddValue("protocol", "beacons, flooding or cbf", options.protocol);
    command.AddValue("nodes", "How many, on 2 km", options.nodes);
    command.AddValue("fading", "Rayleigh fading", options.fading);
    command.AddValue("seed", "ns-3's run number", options.seed);
    command.AddValue("seconds", "Of beacons", options.seconds);
    command.AddValue("packets", "To forward", options.packets);
    command.Parse(argc, argv);
    RngSeedManager::SetRun(options.seed);

    std::unique_ptr<Line> line;
    if (options.protocol == "beacons")
    {
        line = std::make_unique<Beacons>(options);
    }
    else
    {
        line = std::make_unique<Forwarding>(options);
    }
    double endS = line->Start();
    Simulator::Stop(Seconds(endS));
    auto started = std::chrono::steady_clock::now();
    Simulator::Run();
    std::chrono::duration<double> wall = std::chrono::steady_clock::now() - started;

    std::cout << '{';
    line->Print();
    std::cout << "\"simulated_s\": " << endS << ", \"wall_s\": " << wall.count() << "}\n";
    Simulator::Destroy();
}
