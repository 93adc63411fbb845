// The frame in words and numbers: its verdict, why links failed, and a table of all.

function reasonFor(link, frame) {
  const row = { ...link, threshold_db: frame.threshold_db };
  const value = (_, key) =>
    key === "interferer" ? DATA.names[row[key]] : fixed(row[key], 1, " dB");
  return DATA.sentences[link.why].replace(/\{(\w+)\}/g, value);
}

function verdict(frame, links) {
  if (!frame) return "no frame at this time";
  if (!known(frame.connected)) return "not counted: there is no network";
  const left = frame.unreached ? `, ${frame.unreached} nodes left out` : "";
  return `${frame.connected ? "connected" : "broken"}: ${frame.outages} of ${links.length} links in outage${left}`;
}

const inline = (text, onclick) => make("button", { className: "inline", onclick }, text);
const linkButton = (link) => inline(linkName(link), () => pickLink(linkId(link.tx, link.rx)));

function packetButton({ packet }) {
  if (!PACKETS.includes(packet)) return known(packet) ? String(packet) : "padding";
  return inline(String(packet), () => update({ packet, markPacket: true }));
}

function linkTable(links) {
  const columns = {
    link: linkButton,
    slot: (link) => fixed(link.slot, 0),
    packet: packetButton,
    "plan dB": (link) => fixed(link.planned_sinr_db, 1),
    "SINR dB": (link) => fixed(link.sinr_db, 1),
    mW: (link) => threeFigures(link.power_mw),
    result: resultOf,
  };
  return tableOf(columns, links, (link) => (known(link.cause) ? "fault" : ""));
}

/** Of a run that broadcasts: the nodes that missed a packet in this frame, by cause. */
function missesIn(run) {
  const lost = waysIn(run, state.frame).filter((way) => way.status === LOST);
  return rising(lost.map((way) => way.cause)).map((cause) => {
    const own = lost.filter((way) => way.cause === cause);
    const [name, whyMissed] = [DATA.causes[cause].name, run.whyMissed[cause]];
    const text = `${name}${whyMissed ? `: ${whyMissed}` : "."}`;
    return make("p", {}, `${counted(own.length, "node")} missed packet `, packetButton(own[0]), `, ${text}`);
  });
}

const tableParts = () => ({ table: make("div", { className: "scroll" }) });
const tablePanels = panelsIn("#links", tableParts, ON_TREES);
$("#links").hidden = !ON_TREES.length;
$("#links").ontoggle = () => update();

views.push(() => {
  const times = shownRuns().map((run) => rowsOf(run.frames, "frame", state.frame)[0]?.time_s);
  const oneClock = new Set(times.filter((time) => time !== undefined)).size === 1;
  $("#time").textContent = oneClock ? `at ${times.find((time) => time !== undefined)} s` : "";
  for (const { run, status, why } of replayPanels.filter(({ run }) => run.shown)) {
    const [frame] = rowsOf(run.frames, "frame", state.frame);
    if (run.broadcasts && frame) {
      const got = waysIn(run, state.frame).filter((way) => way.status !== LOST);
      const short = frame.connected === 0 ? `; ${frame.outages} lack the new one` : "";
      const when = oneClock ? "" : `, at ${frame.time_s} s`;
      const ofBeacons = run.logsMisses
        ? `${counted(missesShown(run).length, "listener")} missed a beacon`
        : "no packets; missed beacons are counted, and not drawn";
      const ofPackets = `${counted(new Set(got.map((way) => way.node)).size, "node")} got a packet${short}`;
      status.textContent = (run.ways.frame.length ? ofPackets : ofBeacons) + when;
      status.classList.toggle("fault", frame.connected === 0);
      why.replaceChildren(make("div", {}, ...collisionSentences(run), ...missesIn(run)));
      continue;
    }
    const links = rowsOf(run.links, "frame", state.frame);
    status.textContent =
      verdict(frame, links) + (frame && !oneClock ? `, at ${frame.time_s} s` : "");
    status.classList.toggle("fault", frame?.connected === 0);
    const sentence = (link) => make("p", {}, linkButton(link), `: ${reasonFor(link, frame)}`);
    const failures = links.filter((link) => known(link.cause)).map(sentence);
    why.replaceChildren(make("div", {}, ...collisionSentences(run), ...failures));
    if ($("#links").open) tablePanels[ON_TREES.indexOf(run)]?.table.replaceChildren(linkTable(links));
  }
});
