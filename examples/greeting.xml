<bml id="bml1" xmlns="http://www.bml-initiative.org/bml/bml-1.0">
  <speech id="speech1"><text>Hello, and <sync id="mark"/> welcome.</text></speech>
  <head id="nod1" lexeme="NOD" start="speech1:mark"/>
  <faceLexeme id="brows1" lexeme="RAISE_BROWS" start="speech1:start" end="speech1:end"/>
</bml>
