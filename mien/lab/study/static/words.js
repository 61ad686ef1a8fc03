// The page's words, in the study's language. They reach the page as text, never as markup.

const { words, labels } = JSON.parse(document.getElementById("words").textContent);

export const word = (key, values = {}) => words[key].replace(/\{(\w+)\}/g, (_, name) => values[name]);

export const label = (name) => (Object.hasOwn(labels, name) ? labels[name] : name);

export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}
