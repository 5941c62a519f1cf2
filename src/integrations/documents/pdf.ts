import { getDocumentProxy } from "unpdf";
import { messageOf } from "../../base/errors.ts";
import { clipChars, oneLine } from "../../base/text.ts";

function reasonFor(error: unknown): string {
  if (error instanceof Error && error.name === "PasswordException") return "the PDF needs a password";
  return `the PDF is damaged (${clipChars(oneLine(messageOf(error)), 200)})`;
}

/** Stops at the first page that passes `maxChars`. Throws the reason if there is no text. */
export async function pdfToText(bytes: Uint8Array, maxChars: number): Promise<string> {
  const pdf = await getDocumentProxy(bytes, { verbosity: 0 }).catch((error) => {
    throw new Error(reasonFor(error));
  });
  let [text, hasText, fault] = ["", false, ""];
  for (let number = 1; number <= pdf.numPages && text.length <= maxChars; number++) {
    if (pdf.numPages > 1) text += `[page ${number}]\n`;
    try {
      const page = await pdf.getPage(number);
      const { items } = await page.getTextContent();
      page.cleanup();
      const words = items.map((item) => "str" in item ? item.str + (item.hasEOL ? "\n" : "") : "").join("").trim();
      hasText ||= words !== "";
      text += `${words || "NOTE: this page has no text"}\n`;
    } catch (error) {
      fault = reasonFor(error);
      text += `NOTE: this page cannot be read: ${fault}\n`;
    }
  }
  if (!hasText) throw new Error(fault || "the PDF has no text; it may be a scan, which needs OCR");
  return text;
}
