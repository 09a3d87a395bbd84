// Asking for the operator's token.

import { token } from "./api.js";
import { $, onSubmit, write } from "./dom.js";
import { pollNow } from "./poller.js";
import { showTrouble } from "./status.js";

export function askForToken(refusal) {
  if (token.get()) {
    const why = refusal.status === 403 ? "is not the operator's" : "is not one of this venue's";
    write($("token-why"), `That token ${why}.`);
    token.forget();
    $("forget-token").hidden = true;
    pollNow(); // the venue may need none
    return;
  }
  showTrouble("Locked", "The console needs the operator's token.");
  open();
}

function open() {
  if (!$("token-dialog").open) $("token-dialog").showModal();
}

$("enter-token").addEventListener("click", open);

onSubmit($("token-form"), () => {
  token.set($("token").value.trim());
  $("token").value = "";
  $("token-dialog").close();
  $("forget-token").hidden = false;
  pollNow();
});

$("forget-token").hidden = !token.get();
$("forget-token").addEventListener("click", () => {
  token.forget();
  location.reload();
});
