// What is done to the selected events: verdicts, tags, exports and reports.

import { formatNumber } from "../../viewer/pen.js";
import { request } from "./events.js";

const WITHOUT_ASKING = 20; // events

export const counted = (count) => `${formatNumber(count)} event${count === 1 ? "" : "s"}`;

export class Actions {
  // `changed` reloads the events; `say(text, isProblem)` tells the user.
  constructor(element, catalog, { say, changed }) {
    Object.assign(this, { element, catalog, say, changed });
    catalog.on("listed selected", () => this.show());
    element.addEventListener("click", ({ target }) => {
      const verdict = target.closest("[data-verdict]")?.dataset.verdict;
      if (verdict) this.judge(verdict);
      if (target.matches("[data-stop]")) this.isStopped = true;
    });
    // Exports and reports are plain forms, since the answer is a file or a page.
    element.addEventListener("submit", (event) => {
      const { target: form, submitter } = event;
      form.elements.selected.value = catalog.ranges;
      form.closest("details")?.removeAttribute("open");
      if (!form.elements.tag) return;
      event.preventDefault();
      const body = new URLSearchParams(new FormData(form, submitter));
      this.work(async () => (await this.post(form.action, body)).done);
    });
  }

  show() {
    const count = this.catalog.selected.length;
    this.element.querySelector("fieldset").disabled = !count || Boolean(this.isBusy);
    this.element.querySelector("[data-selected]").textContent = count ? `${formatNumber(count)} selected` : "None selected";
  }

  async post(url, body) {
    const headers = { "X-CSRFToken": this.element.querySelector("[name=csrfmiddlewaretoken]").value };
    const answer = await (await request(url, { method: "POST", body, headers })).json();
    if (answer.problem) throw new Error(answer.problem);
    return answer;
  }

  // `task` gives the words for its success. Says whether it had any.
  async work(task) {
    this.isBusy = true;
    this.show();
    const outcome = await task().then((text) => [text, false], (error) => [error.message, true]);
    await this.changed();
    this.isBusy = false;
    this.show();
    this.say(...outcome);
    return !outcome[1];
  }

  // In batches, each stored whole or not at all, so that others' work is never held up for long.
  async judge(verdict) {
    const { events, selected, urls } = this.catalog;
    if (!selected.length || this.isBusy || !this.element.querySelector("[data-verdict]")) return false;
    const rows = selected.filter((row) => verdict !== "accept" || !Number.isNaN(events.depth[row]));
    const title = `${verdict[0].toUpperCase()}${verdict.slice(1)}`;
    const loss = verdict === "restore" ? " Their edited picks and their verdicts give way to the automatic result." : "";
    if ((loss || rows.length > WITHOUT_ASKING) && !confirm(`${title} ${counted(rows.length)}?${loss}`)) return false;
    const [past, size] = [`${title.replace(/e$/, "")}ed`, Number(urls.mostAtOnce)];
    const stop = this.element.querySelector("[data-stop]");
    let done = 0;
    [this.isStopped, stop.hidden] = [false, rows.length <= size];
    return this.work(async () => {
      try {
        while (done < rows.length && !this.isStopped) {
          const batch = rows.subarray(done, done + size);
          const pairs = Array.from(batch, (row) => ["event", `${events.number[row]} ${events.revision[row]}`]);
          await this.post(urls.review, new URLSearchParams([["verdict", verdict], ...pairs]));
          done += batch.length;
          if (done < rows.length) this.say(`${past} ${formatNumber(done)} of ${counted(rows.length)}…`);
        }
      } catch (error) {
        throw new Error(`${past} ${done ? `only ${formatNumber(done)} of ${counted(rows.length)}` : "none"}. ${error.message}`);
      } finally {
        stop.hidden = true;
      }
      const unplaced = selected.length - rows.length;
      const rest = unplaced ? ` Left out ${counted(unplaced)} without a location.` : "";
      return `${past} ${done < rows.length ? `${formatNumber(done)} of ` : ""}${counted(rows.length)}.${rest}`;
    });
  }
}
