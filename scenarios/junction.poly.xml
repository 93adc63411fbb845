<additional>
    <poly id="north-east" type="building" color="grey" fill="1" shape="12,12 200,12 200,200 12,200"/>
    <poly id="north-west" type="building" color="grey" fill="1" shape="-12,12 -200,12 -200,200 -12,200"/>
    <poly id="south-west" type="building" color="grey" fill="1" shape="-12,-12 -200,-12 -200,-200 -12,-200"/>
    <poly id="south-east" type="building" color="grey" fill="1" shape="12,-12 200,-12 200,-200 12,-200"/>
</additional>
