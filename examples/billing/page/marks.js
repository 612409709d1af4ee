// Shows a message beside an input, or in the banner above the form.

export const banner = /** @type {HTMLElement} */ (document.getElementById("banner"));

/** @type {(field: HTMLInputElement, text: string, language: string, layer: string) => void} */
export function mark(field, text, language, layer) {
  const message = Object.assign(document.createElement("small"), {
    id: `${field.name}-issues`,
    className: layer,
    lang: language,
    dir: "auto",
    textContent: text,
  });
  // It is read out as the input's description, and must not be part of its label too.
  message.setAttribute("aria-hidden", "true");
  field.className = layer;
  field.setAttribute("aria-invalid", "true");
  field.setAttribute("aria-describedby", message.id);
  field.after(message);
}

/** @param {Element} field */
export function unmark(field) {
  field.parentElement?.querySelector("small")?.remove();
  for (const name of ["class", "aria-invalid", "aria-describedby"]) field.removeAttribute(name);
}

/**
 * With no text, it hides the banner.
 * @type {(text?: string, language?: string, layer?: string) => void}
 */
export function announce(text = "", language = "en", layer = "") {
  Object.assign(banner, { hidden: !text, lang: language, className: layer, textContent: text });
}
