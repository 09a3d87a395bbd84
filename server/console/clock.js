// The clock, the phase and their controls.

import { $, onSubmit, write } from "./dom.js";
import { secondsOf, timeOf } from "./format.js";
import { command } from "./status.js";

const PHASES = {
  closed: ["Closed", "dim"],
  pre_market: ["Pre-market", "warn"],
  market: ["Market hours", "buy"],
  post_market: ["Post-market", "warn"],
};
const BEFORE_INDICATORS = 11 * 60; // 15:49 on a full day

let shown = null;

const beforeIndicators = (clock) => secondsOf(clock.close) - BEFORE_INDICATORS;

export function showClock(clock) {
  const now = secondsOf(clock.time);
  const left = Math.ceil(secondsOf(clock.close) - now);
  const [phase, colour] = PHASES[clock.phase];
  write($("time"), timeOf(now), clock.speed ? "" : "warn");
  write($("phase"), phase, `badge ${colour}`);
  write($("rules"), clock.rules === "filings" ? "Filings" : `${clock.rules} rules`);
  write($("date"), `${clock.date} ET`);
  const notes = [
    left > 0 && `close in ${timeOf(left).replace(/^00:/, "")}`,
    !clock.speed && "paused",
  ];
  write($("countdown"), notes.filter(Boolean).join(" · "));
  write($("run"), clock.speed ? "Pause" : "Run");
  write($("to-imbalances"), `To ${timeOf(beforeIndicators(clock)).slice(0, 5)}`);
  $("to-imbalances").disabled = now >= beforeIndicators(clock);
  $("to-close").disabled = left <= 0;
  if (clock.speed && clock.speed !== shown?.speed) showSpeed(String(clock.speed));
  showJump(clock.jump);
  shown = clock;
}

function showJump(jump) {
  $("jumping").hidden = !jump;
  if (!jump) return;
  write($("jump-text"), `Moving the clock to ${jump.date} ${jump.to.slice(0, 8)}`);
  $("jump-progress").value = jump.percent;
}

function showSpeed(speed) {
  const options = [...$("speed").options];
  if (!options.some((option) => option.value === speed)) {
    $("speed").add(
      new Option(`${speed}×`, speed),
      options.find((x) => Number(x.value) > speed),
    );
  }
  $("speed").value = speed;
}

const setSpeed = (speed) => command("The change of speed", "v1/clock", { speed: Number(speed) });
const jump = (to) => command(`The jump to ${to}`, "v1/clock", { to });
const onClick = (id, action) => $(id).addEventListener("click", () => shown && action());

onClick("run", () => setSpeed(shown.speed ? 0 : $("speed").value));
$("speed").addEventListener("change", () => shown?.speed && setSpeed($("speed").value));
onClick("to-imbalances", () => jump(timeOf(beforeIndicators(shown))));
onClick("to-close", () => jump(shown.close));
onSubmit($("jump"), () => jump($("jump-time").value.trim()));

onClick("stop-jump", () => command("The stop", "v1/clock/jump", undefined, "DELETE"));

onClick("reset", () => $("reset-dialog").showModal());
onClick("reset-cancel", () => $("reset-dialog").close());
onClick("reset-confirm", () => {
  $("reset-dialog").close();
  command("The reset", "v1/reset");
});
