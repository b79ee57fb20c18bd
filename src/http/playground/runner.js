// The editor of last resort: two text areas and the answer, with nothing to download.

/** @import { Editor } from "./main.js" */
/** @import { Session } from "./session.js" */

/**
 * @param {HTMLElement} container
 * @param {Session} session
 * @returns {Editor}
 */
export function mountRunner(container, session) {
  const template = /** @type {HTMLTemplateElement} */ (document.getElementById("runner"));
  container.replaceChildren(template.content.cloneNode(true));
  const form = /** @type {HTMLFormElement} */ (container.querySelector("form"));
  const result = /** @type {HTMLElement} */ (form.querySelector("pre"));
  // Counts runs and examples, so that a slow answer cannot appear beside a later question.
  let turn = 0;

  async function answer() {
    let variables;
    try {
      variables = JSON.parse(form.variables.value.trim() || "{}");
    } catch (error) {
      return `The variables are not JSON. ${error}`;
    }
    return JSON.stringify(await session.send({ query: form.query.value, variables }), null, 2);
  }

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const mine = ++turn;
    result.textContent = "Running…";
    const text = await answer();
    if (mine !== turn) return;
    result.textContent = text;
    result.scrollIntoView({ block: "nearest" });
  });

  return {
    run: () => form.requestSubmit(),
    open(example) {
      turn++;
      form.query.value = example.query;
      form.variables.value = example.variables;
      result.textContent = "";
    },
  };
}
